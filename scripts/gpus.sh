# shellcheck shell=bash disable=SC2154,SC2034 # It shares variables with setup.sh and the scripts that source it.
# Sourced after setup.sh: Mesa's drivers for real GPUs, from Debian 13's backports, over a kernel that does nothing.

# shellcheck source=scripts/debian.sh
source "$root/scripts/debian.sh"

# A plus turns on RADV's host image copy. The last is a software driver, and the only one that runs commands.
gpu_names=(radv-vangogh radv-vangogh+ radv-navi31 radv-navi31+ radv-navi21+ radv-polaris10 anv-9a49 anv-7d55 nvk-172
  turnip-740 asahi lavapipe-26)
gpus_home=$root/target/gpus
gpu_libraries=$gpus_home/files/usr/lib/x86_64-linux-gnu

check_gpu_name() {
  [[ " ${gpu_names[*]} " == *" $1 "* && $1 != *' '* ]] || die "no GPU is named '$1'. The names are ${gpu_names[*]}"
}

unpack_gpus() {
  say "unpacking Mesa's drivers for real GPUs into $PWD"
  use_suites trixie trixie-backports
  unpack_with_dependencies files --target-release trixie-backports mesa-drm-shim mesa-vulkan-drivers libvulkan1
  mkdir -p lib64
  ln -sf "$gpu_libraries/ld-linux-x86-64.so.2" lib64/
  write_manifest timelines "$gpu_libraries/libsubres_timelines.so"
  write_manifest lavapipe "$gpu_libraries/libvulkan_lvp.so"
}

build_shims() (
  local source library
  exec 9>"$gpus_home/lock"
  flock 9
  for source in "$root"/tests/shims/*.c; do
    library=$gpu_libraries/libsubres_$(basename "$source" .c).so
    [[ -f $library && ! $(find "$root/tests/shims" -newer "$library") ]] && continue
    has cc || install_packages gcc libc6-dev
    install_packages libvulkan-dev libdrm-dev
    cc "${shim_flags[@]}" -O2 -shared -fPIC "$source" -o "$library.new"
    mv "$library.new" "$library"
  done
)
shim_flags=(-std=c11 -D_GNU_SOURCE -isystem /usr/include/libdrm)

# use_gpu NAME: sets up all that it needs, and sets $gpu_variables to the environment that selects it. A program that
# is given those needs Debian 13's dynamic linker.
use_gpu() {
  local model=${1#*-} driver shims
  check_gpu_name "$1"
  if ! is_debian_12 || [[ $(uname -m) != x86_64 ]]; then
    die "the drivers of real GPUs can be unpacked only on Debian 12 for x86-64"
  fi
  once "$gpus_home" unpack_gpus
  build_shims

  gpu_variables=("LD_LIBRARY_PATH=$gpu_libraries${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}" NODEVICE_SELECT=1)
  unset VK_DRIVER_FILES RADV_EXPERIMENTAL SUBRES_NOOP_GPU
  case $1 in
    radv-*)
      driver=radeon shims=libsubres_amdgpu.so:libamdgpu_noop_drm_shim.so
      gpu_variables+=("AMDGPU_GPU_ID=${model%+}")
      [[ $1 != *+ ]] || gpu_variables+=(RADV_EXPERIMENTAL=hic)
      ;;
    anv-*)
      driver=intel shims=libsubres_i915.so
      gpu_variables+=("INTEL_GPU_ID=$model")
      ;;
    nvk-*)
      driver=nouveau shims=libsubres_nouveau.so:libnouveau_noop_drm_shim.so
      gpu_variables+=("NOUVEAU_CHIPSET=$model")
      ;;
    turnip-*)
      driver=freedreno shims=libsubres_msm.so:libfreedreno_noop_drm_shim.so
      gpu_variables+=("FD_GPU_ID=$model")
      ;;
    asahi) driver=asahi shims=libsubres_asahi.so:libasahi_noop_drm_shim.so ;;
    lavapipe-*)
      gpu_variables+=("VK_ICD_FILENAMES=$gpus_home/lavapipe.json")
      return
      ;;
  esac
  gpu_variables+=("VK_ICD_FILENAMES=$gpus_home/timelines.json" "SUBRES_WRAPPED_DRIVER=$gpu_libraries/libvulkan_$driver.so"
    "LD_PRELOAD=libsubres_allocators.so:$shims" "SUBRES_NOOP_GPU=$1")
  # Mesa's shims keep their open devices in a table that has no lock.
  gpu_variables+=(RUST_TEST_THREADS=1)
}

# take_gpu_option ARGUMENT...: sets $gpu to the value of --gpu, or to nothing, and $arguments to the others.
take_gpu_option() {
  gpu='' arguments=()
  while (($#)); do
    case $1 in
      --gpu) gpu=${2:-} && check_gpu_name "$gpu" && shift ;;
      --gpu=*) gpu=${1#*=} && check_gpu_name "$gpu" ;;
      *) arguments+=("$1") ;;
    esac
    shift
  done
}
