//! The names of our own rules. Clients match on them and runs store them, so their spelling never changes.
//!
//! `docs/api.md` says what each one means. A problem that a JSON Schema raises is named after its keyword instead.

macro_rules! rules {
    ($($variant:ident = $name:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Rule {
            $($variant,)*
        }

        impl Rule {
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

rules! {
    // A parameter or a cell.
    Type = "type",
    Required = "required",
    Format = "format",
    Exists = "exists",
    Unique = "unique",
    Deprecated = "deprecated",
    UnknownParam = "unknown-param",
    Hidden = "hidden",
    Reserved = "reserved",
    DataRoot = "data-root",
    Conflict = "conflict",
    Unchecked = "unchecked",
    LeftOut = "left-out",

    // Reading a file.
    Syntax = "syntax",
    Encoding = "encoding",
    Empty = "empty",
    Limit = "limit",
    DuplicateKey = "duplicate-key",
    DuplicateColumn = "duplicate-column",
    DuplicateRow = "duplicate-row",
    Header = "header",
    UnknownColumn = "unknown-column",
    ExtraCells = "extra-cells",
    Comment = "comment",
    InstrumentSheet = "instrument-sheet",
    SummaryRow = "summary-row",
    Worksheet = "worksheet",
    Cell = "cell",
    LineBreak = "line-break",
    AmbiguousNumber = "ambiguous-number",
    LooksLikeNumber = "looks-like-number",
    QuotedCell = "quoted-cell",
    UnreadableCell = "unreadable-cell",
    SameFile = "same-file",
    RowsDiffer = "rows-differ",
    ChangedValue = "changed-value",
    ParamsBlock = "params-block",
    Config = "config",
    More = "more",

    // Files of reads.
    BadReads = "bad-reads",
    NotMates = "not-mates",
    SwappedMates = "swapped-mates",
    UnequalMates = "unequal-mates",
    SharedFile = "shared-file",
    RemovedFile = "removed-file",

    // An import.
    FilePattern = "file-pattern",
    RunSheet = "run-sheet",
    DamagedId = "damaged-id",
    DateOrder = "date-order",
    SimilarName = "similar-name",

    // A launch as a whole.
    Executable = "executable",
    Target = "target",
    Preset = "preset",
    MinSamples = "min_samples",
    MaxSamples = "max_samples",
    SampleCount = "sample_count",
    NoSheet = "no-sheet",
    Formula = "formula",
    Budget = "budget",
    Project = "project",
    UnknownSample = "unknown-sample",
    UnknownField = "unknown-field",
    Reads = "reads",
    Lanes = "lanes",
    BaseDir = "base_dir",
    EngineParameters = "engine_parameters",
    Email = "email",
    Webhook = "webhook",
    Notify = "notify",
    Idempotency = "idempotency",
    Allow = "allow",
    Shell = "shell",
    Stale = "stale",
    Held = "held",
    References = "references",
    NotApproved = "not-approved",

    // A warning on a run.
    Revision = "revision",
    EngineVersion = "engine_version",
    EngineEnv = "engine_env",
    MinRuntime = "min_runtime",
    Cancel = "cancel",
    Twin = "twin",
    Jobs = "jobs",
    Resume = "resume",
    Logs = "logs",
    Outputs = "outputs",
    NoResults = "no-results",
    Manifest = "manifest",
    IgnoredTask = "ignored-task",
    Plugin = "plugin",
    ReferenceData = "reference-data",
    DeletedSample = "deleted-sample",
    NotApplied = "not-applied",
    WriteBack = "write-back",

    // Other requests.
    Request = "request",
    Condition = "condition",
    Name = "name",
    Label = "label",
    Release = "release",
    Tolerance = "tolerance",
    Path = "path",
    Trigger = "trigger",
    Automatable = "automatable",
    Cycle = "cycle",
    Existing = "existing",
    DuplicateAutomation = "duplicate-automation",
    Confirm = "confirm",
    Reason = "reason",
    Cron = "cron",
    Timezone = "timezone",
    ExpiresInDays = "expires_in_days",
    WesRunId = "wes_run_id",
    Backup = "backup",
    Control = "control",
    Alert = "alert",
    FieldType = "field-type",
    ChangedMeanwhile = "changed-meanwhile",
    Withdrawn = "withdrawn",
    Export = "export",
}

impl Rule {
    /// Those that stop something only in case it is a mistake, so that a person who knows better may let them pass.
    pub const ALLOWABLE: [Self; 26] = [
        Self::BadReads,
        Self::Cell,
        Self::ChangedValue,
        Self::Condition,
        Self::DuplicateAutomation,
        Self::DuplicateRow,
        Self::ExtraCells,
        Self::Header,
        Self::IgnoredTask,
        Self::NotMates,
        Self::QuotedCell,
        Self::Reads,
        Self::RemovedFile,
        Self::Revision,
        Self::RowsDiffer,
        Self::SameFile,
        Self::SharedFile,
        Self::Shell,
        Self::Stale,
        Self::SummaryRow,
        Self::SwappedMates,
        Self::UnequalMates,
        Self::UnknownColumn,
        Self::UnknownField,
        Self::UnknownParam,
        Self::Worksheet,
    ];
}

impl From<Rule> for String {
    fn from(rule: Rule) -> Self {
        rule.as_str().to_owned()
    }
}

impl PartialEq<Rule> for String {
    fn eq(&self, rule: &Rule) -> bool {
        self == rule.as_str()
    }
}
