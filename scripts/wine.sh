# shellcheck shell=bash disable=SC2154 # setup.sh sets $root.
# Sourced after cross.sh: runs Windows programs under Wine 9 or later, with a prefix under target/ and a display of
# their own. Debian 12's Wine is too old, so there this unpacks Debian 13's, with lavapipe 25, to run in a chroot.

wine_home=$root/target/wine
debian_13=$wine_home/debian-13/files

has_current_wine() { [[ $(wine --version 2>/dev/null) =~ ^wine-(9|[1-9][0-9])\. ]]; }

# in_chroot COMMAND...: of the system's files it sees only the project.
in_chroot() {
  # shellcheck disable=SC2016 # The inner shell expands these.
  "${with_own_mounts[@]}" bash -ec '
    mkdir -p "$1"/{dev,proc,sys,tmp} "$1$2"
    for folder in /dev /proc /sys "$2"; do mount --rbind "$folder" "$1$folder"; done
    export PATH=/usr/sbin:/usr/bin:/sbin:/bin NODEVICE_SELECT=1 VK_ICD_FILENAMES=/usr/share/vulkan/icd.d/lvp_icd.json
    export WINELOADER=/usr/lib/wine/wine64
    unset VK_DRIVER_FILES TMPDIR XDG_RUNTIME_DIR
    exec chroot "$1" env --chdir "$2" "${@:3}"' - "$debian_13" "$root" "$@"
}

unpack_wine() {
  local folder
  say "unpacking Wine into $PWD"
  architectures=amd64,i386 use_suites trixie
  unpack_with_dependencies files wine64 wine libvulkan1 mesa-vulkan-drivers bash coreutils dash sed grep
  for folder in bin sbin lib lib64; do [[ -e files/$folder ]] || ln -s "usr/$folder" "files/$folder"; done
  # With these, the 64-bit Wine runs 32-bit programs too.
  unpack_folder files/usr/lib/x86_64-linux-gnu/wine/i386-windows libwine:i386 usr/lib/i386-linux-gnu/wine/i386-windows
  # This makes zlib1.dll, without which Wine hangs.
  dpkg --control "$(download libwine)" files/control
  in_chroot sh /control/postinst configure
}

stop_wine() {
  "${wine_server[@]}" --kill || true
  "${wine_server[@]}" --wait || true
  kill "$display_server"
}

# Starts a server and a display, which last until the script ends. Then `"${wine[@]}" PROGRAM.exe` runs a program.
start_wine() {
  local display
  if ! has_current_wine && ! is_debian_12; then install_packages wine wine64; fi
  if has_current_wine; then
    need_some_driver
    wine=(wine) wine_server=(wineserver)
  else
    is_debian_12 || die "please install Wine 9 or later"
    once "$wine_home/debian-13" unpack_wine
    wine=(in_chroot /usr/lib/wine/wine64) wine_server=(in_chroot /usr/lib/wine/wineserver64)
  fi
  has Xvfb || install_packages xvfb

  # The programs of one prefix share a server, so scripts take turns.
  export WINEPREFIX=$wine_home/prefix
  mkdir -p "$WINEPREFIX"
  exec 8>"$wine_home/lock"
  flock 8
  coproc { exec Xvfb -displayfd 1 -nolisten tcp -noreset 2>/dev/null 8>&-; }
  display_server=$COPROC_PID
  trap stop_wine EXIT
  read -r display <&"${COPROC[0]}" || die "Xvfb did not start"
  export DISPLAY=:$display WINEDEBUG=${WINEDEBUG:--all}
  # A program's own Direct3D DLLs are the only ones, and a crash opens no dialog.
  export WINEDLLOVERRIDES='d3d11,d3d12=n;mscoree,mshtml,winemenubuilder.exe,winedbg.exe='
  unset WAYLAND_DISPLAY
  { "${wine_server[@]}" --persistent && "${wine[@]}" wineboot; } &>"$wine_home/boot.log" 8>&- ||
    die "Wine did not start: $(<"$wine_home/boot.log")"
}
