# shellcheck shell=bash
# Sourced after setup.sh: unpacks packages of any Debian suite, and leaves the system and its apt state as they are.

# Put before a command, this gives it mounts of its own, which end with it.
with_own_mounts=(unshare --mount)
((EUID == 0)) || with_own_mounts+=(--map-root-user)

debian_mirror() {
  # apt reads its own sources, whether they are in the one-line or the deb822 format.
  # shellcheck disable=SC2016 # These are apt's variables.
  apt-get indextargets --no-release-info --format '$(RELEASE) $(COMPONENT) $(REPO_URI)' |
    awk '$1 ~ /^(bookworm|stable|oldstable)$/ && $2 == "main" { uri[$1] = uri[$1] ? uri[$1] : $3 }
      END { print uri["bookworm"] ? uri["bookworm"] : uri["oldstable"] ? uri["oldstable"] : uri["stable"] }'
}

# use_suites SUITE...: until the shell ends, the functions below see these suites, and a system with nothing installed.
# $architectures may name others than the machine's.
use_suites() {
  local mirror suite
  install_packages debian-archive-keyring
  mirror=$(debian_mirror)
  [[ $mirror ]] || die "apt's sources name no mirror for bookworm main"
  apt_state=$(mktemp -d "$PWD/apt.XXXXXX")
  trap 'rm -rf "$apt_state"' EXIT
  mkdir -p "$apt_state"/{lists,cache/archives}/partial
  : >"$apt_state/status"
  for suite; do
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main"
  done >"$apt_state/sources.list"
  apt_options=(-o APT::Sandbox::User="$(id -un)" -o Acquire::Languages=none -o Acquire::Retries=3
    -o APT::Architectures="${architectures:-$(dpkg --print-architecture)}" -o Dir::Etc::SourceParts=-
    -o Dir::Etc::SourceList="$apt_state/sources.list" -o Dir::State::Lists="$apt_state/lists"
    -o Dir::State::Status="$apt_state/status" -o Dir::Cache="$apt_state/cache")
  apt-get -qq "${apt_options[@]}" update >&2
}

versions_of() { apt-cache "${apt_options[@]}" madison "$1" | awk '{ print $3 }'; }

# download PACKAGE...: prints the files' paths.
download() {
  (cd "$apt_state/cache/archives" && apt-get -qq "${apt_options[@]}" download "$@" >&2) &&
    printf '%s\n' "$apt_state"/cache/archives/*.deb
}

# unpack FOLDER PACKAGE...
unpack() {
  download "${@:2}" >/dev/null
  extract_downloads "$1"
}

# unpack_folder FOLDER PACKAGE PATH: takes only what lies under that path in the package.
unpack_folder() {
  local package slashes=${3//[^\/]/}
  package=$(download "$2")
  mkdir -p "$1"
  dpkg --fsys-tarfile "$package" | tar -x -C "$1" --strip-components $((${#slashes} + 2)) "./$3"
  rm "$package"
}

# unpack_with_dependencies FOLDER PACKAGE...
unpack_with_dependencies() {
  apt-get -qq "${apt_options[@]}" install -y --download-only --no-install-recommends "${@:2}" >&2
  extract_downloads "$1"
}

extract_downloads() {
  local package
  rm -rf "$1"
  mkdir -p "$1"
  for package in "$apt_state"/cache/archives/*.deb; do
    dpkg -x "$package" "$1"
    rm "$package"
  done
}

# write_manifest NAME LIBRARY: tells Vulkan's loader of a driver, in NAME.json.
write_manifest() {
  printf '{"file_format_version":"1.0.0","ICD":{"library_path":"%s","api_version":"1.3.0"}}\n' "$2" >"$1.json"
}

# once FOLDER COMMAND...: runs the command in the folder, unless it has succeeded there. A moved checkout starts again,
# since what is unpacked may hold absolute paths.
once() (
  mkdir -p "$1"
  cd "$1" || exit
  exec 9>lock
  flock 9
  [[ -f complete && $(<complete) == "$PWD" ]] && exit 0
  "${@:2}"
  echo "$PWD" >complete
)
