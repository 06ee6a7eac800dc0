//! The libraries know of no command line, so an error names the setting that would help as
//! `(option NAME)`. Here that becomes a flag.

const FLAGS: [(&str, &str); 9] = [
    ("contexts", "--context URL FILE"),
    ("cors", "--cors"),
    ("encoding", "--encoding"),
    ("features", "install sail with scripts/install, or sail-cli with --features"),
    ("max-depth", "--max-depth"),
    ("open-writes", "--open-writes"),
    ("remote.hosts", "--allow-host"),
    ("repositories", "--repositories"),
    ("token", "--token-file"),
];

/// A message with flags in the place of the settings that it names.
pub(crate) fn with_flags(message: &str) -> String {
    FLAGS.iter().fold(message.to_owned(), |message, (setting, flag)| {
        message.replace(&format!("(option {setting})"), &format!("({flag})"))
    })
}
