//! `rwdisk completions`: shell completions and the manual page, from the command's own definitions.

use std::io::{self, Write};

use clap::{Command, CommandFactory, ValueEnum};
use clap_complete::Shell;
use clap_mangen::Man;

use super::Cli;
use super::output::stdout_error;
use crate::error::Result;

/// Print completions for a shell, or the manual page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
    rwdisk completions bash > ~/.local/share/bash-completion/completions/rwdisk\n  \
    rwdisk completions man | man -l -")]
pub struct Args {
    /// A shell, or `man`
    target: CompletionTarget,
}

#[derive(Clone, Copy, ValueEnum)]
enum CompletionTarget {
    Bash,
    Zsh,
    Fish,
    Elvish,
    Powershell,
    Man,
}

pub fn run(args: Args) -> Result<()> {
    let mut command = Cli::command();
    let mut text = Vec::new();
    let mut complete = |shell| clap_complete::generate(shell, &mut command, "rwdisk", &mut text);
    match args.target {
        CompletionTarget::Bash => complete(Shell::Bash),
        CompletionTarget::Zsh => complete(Shell::Zsh),
        CompletionTarget::Fish => complete(Shell::Fish),
        CompletionTarget::Elvish => complete(Shell::Elvish),
        CompletionTarget::Powershell => complete(Shell::PowerShell),
        CompletionTarget::Man => manual(command, &mut text).map_err(stdout_error)?,
    }
    io::stdout().write_all(&text).map_err(stdout_error)
}

/// One page, with a section for each subcommand.
fn manual(command: Command, page: &mut Vec<u8>) -> io::Result<()> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let whole = Man::new(command.clone());
    whole.render_title(page)?;
    whole.render_name_section(page)?;
    whole.render_synopsis_section(page)?;
    example(&command, page)?;
    for subcommand in command
        .get_subcommands()
        .filter(|subcommand| !subcommand.is_hide_set())
    {
        let part = Man::new(subcommand.clone());
        let mut text = Vec::new();
        part.render_description_section(&mut text)?;
        part.render_synopsis_section(&mut text)?;
        part.render_options_section(&mut text)?;
        writeln!(
            page,
            ".SH \"RWDISK {}\"",
            subcommand.get_name().to_uppercase()
        )?;
        // Each piece comes with its own headings, and with the definitions that the title has made.
        let is_kept = |line: &&str| !line.contains(".ds Aq") && *line != ".SH DESCRIPTION";
        for line in String::from_utf8_lossy(&text).lines().filter(is_kept) {
            match line.strip_prefix(".SH") {
                Some(heading) => writeln!(page, ".SS{heading}")?,
                None => writeln!(page, "{line}")?,
            }
        }
        example(subcommand, page)?;
    }
    Ok(())
}

fn example(command: &Command, page: &mut Vec<u8>) -> io::Result<()> {
    let Some(text) = command.get_after_help() else {
        return Ok(());
    };
    writeln!(page, ".PP\n.nf")?;
    for line in text.to_string().lines() {
        let line = line
            .replace('\\', "\\e")
            .replace('-', "\\-")
            .replace('\'', "\\(aq");
        writeln!(page, "\\&{line}")?;
    }
    writeln!(page, ".fi")
}
