//! Imports run one way: from a layer to those below it, and within a folder never in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use syn::visit::Visit;

use crate::support::repo;

/// From the top to the bottom.
const LAYERS: [&str; 5] = ["cli", "http", "service", "outside", "model"];

/// A path from the crate's root, such as `service`, `runs`, `plan`.
type Module = Vec<String>;

/// Every path that a file names, in a `use` or in its code.
#[derive(Default)]
struct Paths(Vec<Vec<String>>);

impl Paths {
    fn add_tree(&mut self, mut path: Vec<String>, tree: &syn::UseTree) {
        match tree {
            syn::UseTree::Path(step) => {
                path.push(step.ident.to_string());
                self.add_tree(path, &step.tree);
            }
            syn::UseTree::Name(syn::UseName { ident }) | syn::UseTree::Rename(syn::UseRename { ident, .. }) => {
                path.push(ident.to_string());
                self.0.push(path);
            }
            syn::UseTree::Glob(_) => self.0.push(path),
            syn::UseTree::Group(group) => {
                for item in &group.items {
                    self.add_tree(path.clone(), item);
                }
            }
        }
    }
}

impl Visit<'_> for Paths {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_tree(Vec::new(), &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.0.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        syn::visit::visit_path(self, path);
    }
}

/// `None` for a path that leads to another crate, or stays within `module`.
fn from_root(module: &[String], path: &[String]) -> Option<Module> {
    match path.split_first()? {
        (first, rest) if first == "crate" => Some(rest.to_vec()),
        (first, rest) if first == "super" => {
            let parent = module.split_last()?.1;
            from_root(parent, rest).or_else(|| Some([parent, rest].concat()))
        }
        _ => None,
    }
}

/// Each file's module, with the paths within the crate that it names.
fn imports() -> BTreeMap<Module, Vec<Module>> {
    let root = repo("src");
    let mut imports = BTreeMap::new();
    for entry in walkdir::WalkDir::new(&root) {
        let file = entry.unwrap().into_path();
        let name = file.strip_prefix(&root).unwrap().to_str().unwrap();
        let Some(name) = name.strip_suffix(".rs") else { continue };
        let module: Module = name.trim_end_matches("/mod").split('/').map(str::to_owned).collect();
        let mut paths = Paths::default();
        paths.visit_file(&syn::parse_file(&fs::read_to_string(&file).unwrap()).unwrap());
        let named = paths.0.iter().filter_map(|path| from_root(&module, path)).collect();
        imports.insert(module, named);
    }
    imports
}

#[test]
fn a_layer_imports_only_from_those_below_it() {
    let depth = |path: &Module| LAYERS.iter().position(|layer| path.first().is_some_and(|first| first == layer));
    let mut crossings = BTreeSet::new();
    for (module, imports) in imports() {
        if module == ["main"] {
            continue;
        }
        let own = depth(&module).unwrap_or_else(|| panic!("{module:?} lies in no layer"));
        // `pub(crate)` is the empty path.
        for import in imports.iter().filter(|import| !import.is_empty()) {
            let other = depth(import).unwrap_or_else(|| panic!("{module:?} names {import:?} without its layer"));
            assert!(other >= own, "{module:?} imports {import:?} from above");
            crossings.insert((own, other));
        }
    }
    assert!((1..LAYERS.len()).all(|below| crossings.contains(&(below - 1, below))), "the imports were not read");
}

#[test]
fn no_modules_of_one_folder_import_each_other_in_a_circle() {
    let imports = imports();
    let mut siblings_used = BTreeMap::<&[String], BTreeSet<&[String]>>::new();
    for (module, named) in &imports {
        for import in named {
            let shared = module.iter().zip(import).take_while(|(one, other)| one == other).count();
            if let (Some(user), Some(used)) = (module.get(..=shared), import.get(..=shared))
                && imports.contains_key(used)
            {
                siblings_used.entry(user).or_default().insert(used);
            }
        }
    }
    assert!(
        siblings_used.keys().any(|module| module.join("::") == "model::samples::sheet::check"),
        "the imports were not read"
    );

    let is_leaf = |all: &BTreeMap<_, _>, used: &BTreeSet<_>| used.iter().all(|each| !all.contains_key(each));
    while let Some((&leaf, _)) = siblings_used.iter().find(|(_, used)| is_leaf(&siblings_used, used)) {
        siblings_used.remove(leaf);
    }
    let left: Vec<_> = siblings_used.keys().map(|module| module.join("::")).collect();
    assert!(left.is_empty(), "these are in a circle, or import one: {left:?}");
}

/// The compiler keeps `Context`'s database from them. This closes the way round it.
#[test]
fn handlers_and_commands_name_the_databases_rows_and_filters_but_none_of_its_queries() {
    let mut types_named = 0;
    for (module, imports) in imports().iter().filter(|(module, _)| ["cli", "http"].contains(&module[0].as_str())) {
        for import in imports.iter().filter(|import| import.starts_with(&["outside".into(), "database".into()])) {
            let name = import.last().unwrap();
            let is_type = name.starts_with(char::is_uppercase) || import.get(2).is_some_and(|part| part == "tables");
            let is_connection = ["Database", "Db", "Pool", "Transaction"].contains(&name.as_str());
            assert!(is_type && !is_connection, "{module:?} imports {import:?}; ask a service");
            types_named += 1;
        }
    }
    assert!(types_named > 0, "the imports were not read");
}

/// The compiler keeps their rows from `database::insert` and `upsert`. This closes the ways round it.
#[test]
fn only_one_module_writes_samples() {
    let is_in = |path: &Module, folder: &str| path.join("::").starts_with(folder);
    let imports = imports();
    let writes = |named: &Vec<Module>| named.iter().any(|import| is_in(import, "outside::database::samples::store"));
    let writers: Vec<_> = imports.iter().filter(|(_, named)| writes(named)).map(|(module, _)| module).collect();
    assert!(
        !writers.is_empty() && writers.iter().all(|module| is_in(module, "service::samples::changes")),
        "{writers:?}"
    );
    for file in walkdir::WalkDir::new(repo("src/service")).into_iter().map(|entry| entry.unwrap().into_path()) {
        assert!(
            file.is_dir() || !fs::read_to_string(&file).unwrap().contains("sea_orm"),
            "{} makes its own queries",
            file.display()
        );
    }
}
