//! JSON merge patch that keeps key order.

use serde_json::Value;

/// Objects merge, arrays and scalars replace, and `null` removes. New keys go last.
pub fn merge(target: &mut Value, patch: &Value) {
    // `json_patch::merge` fills a removed key's place with the last key, so removals go first.
    remove_nulls(target, patch);
    json_patch::merge(target, patch);
}

fn remove_nulls(target: &mut Value, patch: &Value) {
    let (Some(members), Some(changes)) = (target.as_object_mut(), patch.as_object()) else { return };
    for (key, change) in changes {
        if change.is_null() {
            members.shift_remove(key);
        } else if let Some(member) = members.get_mut(key) {
            remove_nulls(member, change);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::random_inputs::{seeds, value};

    #[test]
    fn merging_is_json_merge_patch_with_the_order_kept() {
        fn keeps_order(before: &Value, after: &Value) -> bool {
            let (Some(old), Some(new)) = (before.as_object(), after.as_object()) else { return true };
            let kept: Vec<_> = old.keys().filter(|key| new.contains_key(*key)).collect();
            new.keys().take(kept.len()).eq(kept.iter().copied())
                && kept.iter().all(|key| keeps_order(&old[*key], &new[*key]))
        }
        for mut rng in seeds(3_000) {
            let [target, patch] = [(); 2].map(|()| value(&mut rng, &["a", "b", "c", "d", "e"], 3));
            let (mut ours, mut reference) = (target.clone(), target.clone());
            merge(&mut ours, &patch);
            json_patch::merge(&mut reference, &patch);
            assert_eq!(ours, reference);
            assert!(keeps_order(&target, &ours), "{target} + {patch} = {ours}");
        }
    }
}
