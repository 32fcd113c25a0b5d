# shellcheck shell=bash
# Sourced by the other scripts: finds or installs the toolchain and Vulkan. Notices go to stderr.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# shellcheck disable=SC2034 # The scripts that source this use them.
drivers=$root/target/drivers c_prefix=$root/target/c-prefix
PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin

say() { echo "subres: $*" >&2; }

die() {
  say "$@"
  exit 1
}

is_debian_12() { grep -qsx ID=debian /etc/os-release && grep -qsx VERSION_CODENAME=bookworm /etc/os-release; }

has() { command -v "$1" >/dev/null; }

# Installs those of the Debian packages that are missing.
install_packages() {
  has apt-get || die "please install your system's equivalent of these Debian packages: $*"
  local package missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
  for package; do
    dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  say "installing ${missing[*]} with apt-get"
  if ((EUID != 0)); then
    has sudo || die "that needs root: apt-get install ${missing[*]}"
    apt=(sudo "${apt[@]}")
  fi
  "${apt[@]}" update >&2 || say "some package lists could not be updated"
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >&2 </dev/null
}

need_rust() {
  has cc || install_packages gcc libc6-dev
  local wanted found
  wanted=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$root/Cargo.toml")
  found=$(cargo --version 2>/dev/null | cut -d ' ' -f 2) || true
  [[ $found ]] && printf '%s\n' "$wanted" "$found" | sort -C -V && return
  has rustup || install_packages rustup || die "please install Rust $wanted or later, for instance with rustup"
  say "installing Rust $wanted with rustup"
  rustup toolchain install "$wanted" --profile minimal --component clippy,rustfmt >&2
  export RUSTUP_TOOLCHAIN=$wanted
}

# Builds the command with the given cargo flags, and sets $subres to its path.
build_command() {
  subres=$(cd "$root" && cargo build --bin subres --message-format json-render-diagnostics "$@" |
    sed -n 's/.*"executable":"\([^"]*\)".*/\1/p')
}

# Prints the name of the adapter that the environment selects, or fails if none opens.
adapter_name() { "$subres" info --json 2>/dev/null | sed -n 's/.*"adapter": *"\([^"]*\)".*/\1/p'; }

is_software() { [[ $1 == *llvmpipe* || $1 == *SwiftShader* ]]; }

# Installs a loader and a driver where Debian's are absent, without building the command to ask.
need_some_driver() {
  has apt-get || return 0
  install_packages libvulkan1
  [[ ${VK_ICD_FILENAMES:-}${VK_DRIVER_FILES:-} ]] || compgen -G '/usr/share/vulkan/icd.d/*.json' >/dev/null ||
    install_packages mesa-vulkan-drivers
}

# What winit and the viewer load to open a window on X11.
need_window_libraries() { install_packages libx11-6 libx11-xcb1 libxcursor1 libxi6 libxkbcommon-x11-0; }

# Makes sure that the command can open an adapter.
need_vulkan() {
  SUBRES_ADAPTER='' SUBRES_PATH='' adapter_name >/dev/null && return
  has apt-get || die "no usable Vulkan driver was found. Install vulkan-loader and mesa-vulkan-drivers (Fedora)," \
    "vulkan-icd-loader and vulkan-swrast (Arch), or vulkan-loader and molten-vk (Homebrew)"
  install_packages libvulkan1 mesa-vulkan-drivers
}

# Prefers a GPU, then a software driver that has host image copy.
choose_driver() {
  need_vulkan
  is_debian_12 && is_software "$(SUBRES_ADAPTER='' SUBRES_PATH='' adapter_name)" || return 0
  if "$root/scripts/drivers"; then
    say "no GPU was found, so this runs on lavapipe 25, a software driver"
    # With one device there is nothing for Mesa's selection layer to do but complain that there is no display.
    export VK_ICD_FILENAMES=$drivers/lavapipe-25.json NODEVICE_SELECT=1
  else
    say "unpacking failed, so this runs on the system's software driver"
  fi
}
