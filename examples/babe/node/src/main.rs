//! The node of a small BABE and GRANDPA chain with fair ordering.

mod chains;

struct Example;

impl fairlane_node::Node for Example {
    type Runtime = babe_runtime::RuntimeApi;
    type Authoring = fairlane_node::Babe<Self::Runtime>;

    const NAME: &'static str = "BABE example";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const CHAINS: &'static str = "dev, local";

    fn chain(name: &str) -> Option<Result<fairlane_node::ChainSpec, String>> {
        chains::built_in(name)
    }
}

fn main() -> std::process::ExitCode {
    fairlane_node::run::<Example>()
}
