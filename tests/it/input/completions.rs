use crate::support::Sandbox;

#[test]
fn every_shell_completes_the_flags() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert!(
            sandbox
                .run(&format!("completions {shell}"))
                .contains("skip-bad-lines"),
            "{shell}"
        );
    }
}

#[test]
fn the_manual_has_every_command_with_an_example() {
    let sandbox = Sandbox::new();
    let help = sandbox.run("--help");
    let manual = sandbox.run("completions man");
    let listed = help
        .split_once("Commands:\n")
        .unwrap()
        .1
        .lines()
        .take_while(|line| !line.is_empty());
    let commands = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    for command in commands.filter(|command| !["", "help"].contains(command)) {
        let heading = format!(".SH \"RWDISK {}\"", command.to_uppercase());
        let section = manual
            .split_once(&heading)
            .unwrap()
            .1
            .split("\n.SH")
            .next()
            .unwrap();
        assert!(
            section
                .split_once("Example")
                .unwrap()
                .1
                .contains(&format!("rwdisk {command}")),
            "{command}"
        );
    }
}
