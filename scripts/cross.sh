# shellcheck shell=bash disable=SC2154,SC2034 # It shares variables with setup.sh and the scripts that source it.
# Sourced after setup.sh: finds or sets up what builds for another target. The system's tools come first.

# shellcheck source=scripts/debian.sh
source "$root/scripts/debian.sh"
cross=$root/target/cross

unpack_mingw() {
  say "unpacking mingw for $1 into $PWD"
  use_suites bookworm
  unpack files mingw-w64-common "mingw-w64-$1-dev" "binutils-mingw-w64-$1" "g++-mingw-w64-$1-posix" \
    "gcc-mingw-w64-$1-posix"{,-runtime}
}

# need_mingw TRIPLE: sets $cc and $cxx, and $mingw to the start of the other tools' names.
need_mingw() {
  local processor=${1%%-*}
  mingw=$processor-w64-mingw32
  if ! has "$mingw-g++" && ! has "$mingw-g++-posix"; then
    if is_debian_12; then
      # The compiler runs on the libraries of the system's own.
      install_packages gcc
      once "$cross/mingw-$processor" unpack_mingw "${processor/_/-}"
      PATH=$PATH:$cross/mingw-$processor/files/usr/bin
    else
      install_packages "g++-mingw-w64-${processor/_/-}"
    fi
  fi
  # Of Debian's two variants, only this one has std::mutex in every release.
  cc=$(command -v "$mingw-gcc-posix" || command -v "$mingw-gcc")
  cxx=$(command -v "$mingw-g++-posix" || command -v "$mingw-g++")
}

# Leaves `files` absent if Debian has no source for this version.
unpack_rust_source() {
  local version
  use_suites trixie-backports
  version=$(versions_of rust-src | grep -m 1 "^$1+") || return 0
  say "unpacking the source of Rust $1's standard library into $PWD"
  unpack_folder files "rust-src=$version" "usr/src/rustc-$1/library"
  # Its shared form would need a linker, and nothing here uses that.
  sed -i '/^crate-type/d' files/std/Cargo.toml
}

# build_std SOURCE TRIPLE: makes the current folder a sysroot. Only mingw programs are linked, so other targets get
# no more than `cargo check` needs.
build_std() {
  local sysroot=$PWD libraries=$PWD/lib/rustlib/$2/lib action=check kind=rmeta object
  [[ $2 == *-windows-gnu ]] && action=build kind=rlib
  say "building the standard library for $2"
  export RUSTC_BOOTSTRAP=1
  mkdir -p "$libraries"
  cd "$1" || exit
  RUSTFLAGS='-Zforce-unstable-if-unmarked -Cembed-bitcode=yes --cap-lints=allow' cargo "$action" --quiet --release \
    --package sysroot --target "$2" --target-dir "$sysroot/build"
  cp "$sysroot/build/$2/release/deps"/*."$kind" "$libraries"
  [[ $kind == rmeta ]] || cp "$sysroot/build/$2/release/deps"/*.rmeta "$libraries"
  rm -r "$sysroot/build"
  if [[ $2 == *-windows-gnu ]]; then
    for object in rsbegin rsend; do
      rustc --target "$2" --cap-lints=allow --emit obj -O "rtstartup/$object.rs" -o "$libraries/$object.o"
    done
  fi
  cd "$sysroot" || exit
}

# need_target TRIPLE: sets $for_target to the flags with which cargo builds for it, and $sysroot if its standard
# library is not the system's.
need_target() {
  local version
  for_target=(--target "$1") sysroot=
  if [[ $1 == *-windows-gnu ]]; then
    need_mingw "$1"
    for_target+=(--config "target.$1.linker='$cc'")
  fi
  [[ -d $(rustc --print target-libdir --target "$1") ]] && return

  version=$(rustc --version | cut -d ' ' -f 2)
  if is_debian_12; then once "$cross/rust-$version/source" unpack_rust_source "$version"; fi
  if [[ -d $cross/rust-$version/source/files ]]; then
    [[ ! ${RUSTFLAGS+set} ]] || die "please unset RUSTFLAGS, which hides the standard library for $1 from cargo"
    once "$cross/rust-$version/$1" build_std "$cross/rust-$version/source/files" "$1"
    sysroot=$cross/rust-$version/$1
    for_target+=(--config "target.$1.rustflags=['--sysroot', '$sysroot']")
  else
    has rustup || die "please install Rust's standard library for $1"
    rustup target add "$1"
  fi
}
