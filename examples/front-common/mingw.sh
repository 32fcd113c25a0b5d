# shellcheck shell=bash disable=SC2154 # The scripts that it follows set the variables.
# Sourced after scripts/setup.sh: builds a front, and programs that use it, for Windows.

# shellcheck source=scripts/cross.sh
source "$root/scripts/cross.sh"
# shellcheck source=scripts/wine.sh
source "$root/scripts/wine.sh"

# The runtime goes inside, so that each result is one file. Headers that mingw lacks come from the system.
mingw_flags=(-std=c++17 -Wall -Wextra -Werror -static -idirafter /usr/include)

# build_front TRIPLE DLL SOURCE...
build_front() {
  local prefix=$c_prefix-$1 library
  "$root/scripts/install" "$prefix" --target "$1"
  install_packages pkg-config libvulkan-dev
  need_mingw "$1"
  eval "library=($(PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --static --cflags --libs subres))"
  mkdir -p "${2%/*}"
  "$cxx" "${mingw_flags[@]}" -O2 -shared "${@:3}" "${library[@]}" -Wl,--gc-sections,--kill-at -o "$2"
}

# build_and_run_client FOLDER LIBRARY true|false: it is linked with mingw's import library, as any program is.
build_and_run_client() {
  "$cxx" "${mingw_flags[@]}" client.cpp "-l$2" -o "$1/client.exe"
  "$3" || return 0
  start_wine
  "${wine[@]}" "$1/client.exe"
}
