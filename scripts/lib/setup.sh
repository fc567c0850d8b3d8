# shellcheck shell=bash
# Shared by the scripts: installs what a build needs, if it is missing, and
# sets the one environment that every cargo command must see. A different
# environment makes cargo build hundreds of crates again.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
readonly ROOT
readonly WASM_TARGET=wasm32v1-none
readonly DEBIAN_TOOLCHAIN=fairlane-wasm
readonly MIN_RUST=1.95
readonly MIN_NODE=20
readonly CARGO_DEB_VERSION=3.8.0
# The releases that a network must be able to upgrade from.
readonly RELEASED_COMMITS=(35901d7 7b100f6)

export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/fairlane/target}
[[ $CARGO_TARGET_DIR == /* ]] || CARGO_TARGET_DIR=$PWD/$CARGO_TARGET_DIR
# The system's OpenSSL saves compiling a private copy.
export OPENSSL_NO_VENDOR=1
# The runtime's Wasm build looks for Cargo.lock above the target directory.
export WASM_BUILD_WORKSPACE_HINT=$ROOT
export FAIRLANE_BIN=$CARGO_TARGET_DIR/release/fairlane
# Each one's node is kept at $CARGO_TARGET_DIR/released/COMMIT/fairlane.
export FAIRLANE_RELEASES=${RELEASED_COMMITS[*]}
[[ :$PATH: == *":$HOME/.cargo/bin:"* ]] || PATH=$HOME/.cargo/bin:$PATH

say() { printf '==> %s\n' "$*" >&2; }

die() {
    printf 'error: %s\n' "$*" >&2
    exit 1
}

have() { command -v "$1" >/dev/null 2>&1; }

as_root() {
    if [[ $(id -u) == 0 ]]; then
        "$@"
    elif have sudo; then
        sudo "$@"
    else
        die "run this as root, then try again: $*"
    fi
}

apt_install() {
    have apt-get || die "install your system's packages for these, then try again: $*"
    say "Installing $*"
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@" >/dev/null
}

# Whether version $1 is at least version $2.
at_least() { [[ $(printf '%s\n' "$2" "$1" | sort -V | head -n 1) == "$2" ]]; }

ensure_system_packages() {
    local missing=()
    have g++ || have clang++ || missing+=(g++)
    have make || missing+=(make)
    have perl || missing+=(perl)
    have curl || missing+=(curl ca-certificates)
    have pkg-config || missing+=(pkg-config)
    have protoc || missing+=(protobuf-compiler)
    pkg-config --exists protobuf 2>/dev/null || missing+=(libprotobuf-dev)
    pkg-config --exists openssl 2>/dev/null || missing+=(libssl-dev)
    ((${#missing[@]} == 0)) || apt_install "${missing[@]}"
}

ensure_rust() {
    if ! have rustup; then
        say "Installing Rust with rustup"
        curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs |
            sh -s -- -y --no-modify-path --default-toolchain "$MIN_RUST" ||
            die "could not install Rust: install rustup and Rust $MIN_RUST, then try again"
    fi
    if ! at_least "$(rustc --version | cut -d' ' -f2)" "$MIN_RUST"; then
        say "Installing Rust $MIN_RUST beside your older one"
        rustup toolchain install "$MIN_RUST" || die "Fairlane needs Rust $MIN_RUST or later"
        export RUSTUP_TOOLCHAIN=$MIN_RUST
    fi
}

# Whether the rustc that "$@" runs has a core library for the Wasm target.
has_wasm_target() {
    local sysroot
    sysroot=$("$@" --print sysroot 2>/dev/null) &&
        compgen -G "$sysroot/lib/rustlib/$WASM_TARGET/lib/libcore-*.rlib" >/dev/null
}

# For machines where rustup cannot download: compiles the target's libraries
# from the source that Debian ships, for Debian's own compiler.
build_debian_wasm_toolchain() {
    apt_install rustc-web cargo-web rust-web-src
    local sysroot host scratch libs
    sysroot=$(/usr/bin/rustc --print sysroot)
    host=$(rustc --print host-tuple)
    scratch=$(mktemp -d)
    libs=$sysroot/lib/rustlib/$WASM_TARGET/lib

    say "Compiling core and alloc for $WASM_TARGET"
    mkdir "$scratch/src"
    echo '#![no_std]' >"$scratch/src/lib.rs"
    printf '[package]\nname = "empty"\nversion = "0.0.0"\nedition = "2021"\n' >"$scratch/Cargo.toml"
    # Without embedded bitcode, the runtime's link-time optimisation fails.
    (cd "$scratch" && env PATH="/usr/bin:$PATH" CARGO_TARGET_DIR="$scratch/target" RUSTC_BOOTSTRAP=1 \
        RUSTFLAGS="-Cembed-bitcode=yes -Zforce-unstable-if-unmarked" \
        /usr/bin/cargo build --quiet --release -Zbuild-std=core,alloc --target "$WASM_TARGET")

    as_root rm -rf "$libs"
    as_root mkdir -p "$libs" "$sysroot/lib/rustlib/$host/bin"
    as_root cp "$scratch/target/$WASM_TARGET"/release/deps/lib{core,alloc,compiler_builtins}-*.{rlib,rmeta} "$libs"
    as_root ln -sf "$(rustc --print sysroot)/lib/rustlib/$host/bin/rust-lld" "$sysroot/lib/rustlib/$host/bin/"
    rustup toolchain link "$DEBIAN_TOOLCHAIN" "$sysroot"
    rm -rf "$scratch"
}

ensure_wasm_target() {
    if [[ -n ${WASM_BUILD_TOOLCHAIN:-} ]] || has_wasm_target rustc; then
        return
    fi
    if ! has_wasm_target rustup run "$DEBIAN_TOOLCHAIN" rustc; then
        say "Adding the $WASM_TARGET target"
        if timeout 120 rustup target add "$WASM_TARGET"; then
            return
        fi
        say "rustup could not fetch it: using Debian's compiler for the Wasm runtime"
        build_debian_wasm_toolchain
    fi
    export WASM_BUILD_TOOLCHAIN=$DEBIAN_TOOLCHAIN
}

ensure_node() {
    { have node && have npm; } || apt_install nodejs npm
    at_least "$(node --version | tr -d v)" "$MIN_NODE" ||
        die "the network tests need Node.js $MIN_NODE or later; this is $(node --version)"
}

# Whatever needs two regions says so when it cannot have them, and the rest runs.
ensure_region_tools() {
    local missing=()
    have ip || missing+=(iproute2)
    have python3 || missing+=(python3)
    { have unshare && have nsenter && have setpriv; } || missing+=(util-linux)
    ((${#missing[@]} == 0)) || (apt_install "${missing[@]}") || say "Going on without ${missing[*]}"
}

# Debian's package would start a server, so only the tool is taken from it.
ensure_promtool() {
    local tools=$CARGO_TARGET_DIR/tools scratch
    PATH=$PATH:$tools
    have promtool && return
    have apt-get || die "install Prometheus's promtool, then try again"
    say "Fetching promtool"
    as_root apt-get update -qq
    # Later releases of Debian have it in a package of its own.
    local package=prometheus
    [[ -z $(apt-cache madison promtool) ]] || package=promtool
    scratch=$(mktemp -d)
    (cd "$scratch" && apt-get download -qq "$package" && dpkg-deb --extract ./*.deb files)
    install -D "$scratch/files/usr/bin/promtool" "$tools/promtool"
    rm -rf "$scratch"
}

# Sets CARGO_DEB. It is built apart from the node and without optimization, since gzip does the work.
ensure_cargo_deb() {
    local root=$CARGO_TARGET_DIR/tools/cargo-deb-$CARGO_DEB_VERSION
    CARGO_DEB=$root/bin/cargo-deb
    have dpkg-shlibdeps || apt_install dpkg-dev
    [[ ! -x $CARGO_DEB ]] || return 0
    say "Installing cargo-deb $CARGO_DEB_VERSION"
    CARGO_TARGET_DIR=$root/build CARGO_PROFILE_DEV_DEBUG=false nice -n 19 \
        cargo install --quiet --locked --debug --no-default-features --root "$root" "cargo-deb@$CARGO_DEB_VERSION"
    rm -rf "$root/build"
}

ensure_build_tools() {
    ensure_system_packages
    ensure_rust
    ensure_wasm_target
}

# Cargo goes by file times, so it would take another checkout's newer build in
# the shared target directory for this one's.
claim_target_dir() {
    local owner=$CARGO_TARGET_DIR/.checkout
    if [[ $(cat "$owner" 2>/dev/null) != "$ROOT" ]]; then
        find "$ROOT" -name node_modules -prune -o -name target -prune -o -name '*.rs' -exec touch {} +
        mkdir -p "$CARGO_TARGET_DIR"
        echo "$ROOT" >"$owner"
    fi
}

# Always the whole workspace: a subset resolves other features.
build_node() {
    say "Building (the first build takes up to an hour on two cores)"
    claim_target_dir
    (cd "$ROOT" && cargo build --release --locked --workspace)
}

# Builds the node of commit $1 from the history, and keeps it as $2.
build_released_node() {
    say "Building the released node of commit $1"
    local tree
    tree=$(mktemp -d)
    git -C "$ROOT" archive "$1" | tar -x -C "$tree"
    if ! bash -euc 'cd "$1"; source scripts/lib/setup.sh; claim_target_dir
        cargo build --release --locked --workspace --bin fairlane' bash "$tree"; then
        rm -rf "$tree"
        die "could not build the released node of commit $1: put one at $2"
    fi
    rm -rf "$tree"
    mkdir -p "$(dirname "$2")"
    cp "$FAIRLANE_BIN" "$2.partial"
    mv "$2.partial" "$2"
}

# Only before build_node: a release's own scripts claim the target directory,
# and leave their node in place of the checkout's.
ensure_released_nodes() {
    local commit kept
    for commit in "${RELEASED_COMMITS[@]}"; do
        kept=$CARGO_TARGET_DIR/released/$commit/fairlane
        [[ ! -x $kept ]] || continue
        if git -C "$ROOT" cat-file -e "$commit^{commit}" 2>/dev/null; then
            build_released_node "$commit" "$kept"
        else
            say "The history lacks the release of commit $commit: skipping the upgrade from it"
        fi
    done
}

# Builds the Wasm runtimes that are named: PROBES, BENCHMARKS or DEX.
# Only after build_node: two Wasm builds of one crate must not run at once.
build_runtimes() {
    local name variables=()
    for name; do variables+=("FAIRLANE_$name=1"); done
    (cd "$ROOT" && env "${variables[@]}" cargo build --release --locked --workspace)
}

# The example of a second node, beside ours.
build_babe_node() {
    (cd "$ROOT" && cargo build --release --locked --workspace --features babe-node/build --bin babe-node)
}

ensure_npm_packages() {
    ensure_node
    [[ $ROOT/node_modules/.package-lock.json -nt $ROOT/package-lock.json ]] ||
        (cd "$ROOT" && npm ci --no-audit --no-fund)
}

ensure_linters() {
    have shellcheck || apt_install shellcheck
    have flake8 || apt_install flake8
    have mypy || apt_install mypy
    cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
    ensure_npm_packages
    ensure_promtool
}

ensure_clippy() { cargo clippy --version >/dev/null 2>&1 || rustup component add clippy; }

ensure_network_tools() {
    ensure_npm_packages
    have chromium || have chromium-browser || apt_install chromium
    have faketime || apt_install faketime
    ensure_region_tools
    ensure_promtool
    # Only Debian and its kin can make the package.
    if have dpkg; then ensure_cargo_deb; fi
    (cd "$ROOT" && npm run --silent build)
}

# The libraries that tests/clients uses. The two for Python cannot share an
# environment: each brings another module named scalecodec.
ensure_clients() {
    local clients=$ROOT/tests/clients kind venv
    [[ $clients/node_modules/.package-lock.json -nt $clients/package-lock.json ]] ||
        (cd "$clients" && npm ci --ignore-scripts --no-audit --no-fund)
    python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
    export FAIRLANE_VENVS=$CARGO_TARGET_DIR/venvs
    for kind in sync async; do
        venv=$FAIRLANE_VENVS/$kind
        cmp -s "$clients/$kind.txt" "$venv/installed.txt" && continue
        python3 -m venv --clear "$venv"
        "$venv/bin/pip" install --quiet --requirement "$clients/$kind.txt"
        cp "$clients/$kind.txt" "$venv/installed.txt"
    done
}

# Runs a cargo command on the Ethereum example, which is built for Wasm alone.
ethereum_cargo() {
    (cd "$ROOT/examples/ethereum" && CARGO_TARGET_DIR=$CARGO_TARGET_DIR/ethereum RUSTFLAGS='--cfg substrate_runtime' \
        cargo ${WASM_BUILD_TOOLCHAIN:+"+$WASM_BUILD_TOOLCHAIN"} "$1" --release --locked --target "$WASM_TARGET" "${@:2}")
}

# The linker's flags are those that substrate-wasm-builder gives it.
build_ethereum_runtime() {
    say "Building the Ethereum example's runtime"
    claim_target_dir
    ethereum_cargo rustc -- -C link-arg=--export-table -C link-arg=--export=__heap_base -C link-arg=--import-memory
}

# It takes TypeScript and polkadot.js from the root's packages.
build_ethereum_client() {
    local example=$ROOT/examples/ethereum
    ensure_npm_packages
    [[ $example/node_modules/.package-lock.json -nt $example/package-lock.json ]] ||
        (cd "$example" && npm ci --ignore-scripts --no-audit --no-fund)
    "$ROOT/node_modules/.bin/tsc" -p "$example"
}
