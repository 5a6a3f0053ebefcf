# shellcheck shell=bash
# The Debian, Ubuntu and npm packages that each script needs, and their installation.

# shellcheck source=scripts/lib/messages.sh
source "$(dirname "${BASH_SOURCE[0]}")/messages.sh"

tool_packages=(
  g++ cmake ninja-build pkg-config
  libdw-dev libelf-dev libcli11-dev libfmt-dev nlohmann-json3-dev nettle-dev
)

# Firmware under QEMU. The RISC-V compiler has no C++ headers, and borrows ARM's.
rv32_packages=(
  gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf libstdc++-arm-none-eabi-dev qemu-system-misc
)
cortex_m3_packages=(
  gcc-arm-none-eabi picolibc-arm-none-eabi libstdc++-arm-none-eabi-picolibc
  libstdc++-arm-none-eabi-dev qemu-system-arm
)

# For the man page, and for CPack to find the Debian package's dependencies.
packaging_packages=(python3 dpkg-dev file)

fuzz_packages=(clang libclang-rt-dev)

test_packages=(
  "${tool_packages[@]}" "${fuzz_packages[@]}"
  libgtest-dev libgmock-dev librapidcheck-dev
  "${rv32_packages[@]}" "${cortex_m3_packages[@]}"
  libnewlib-arm-none-eabi libstdc++-arm-none-eabi-newlib
  # Captures host-based traces.
  gdb-multiarch
  # menuconfig, and a second opinion on the Kconfig files.
  python3-kconfiglib
  # Read the ESP-IDF component's objects.
  python3-arpy python3-pyelftools
  # Real programs to watch, and a second opinion on their leaks.
  lua5.4 sqlite3 jq git python3 xz-utils valgrind
  # Shows the HTML report.
  chromium
  # The Debian package, and what reads its man page and completions.
  "${packaging_packages[@]}" groff-base bash-completion zsh fish
)
# A Node from elsewhere brings its own npm, and Debian's packages would replace both.
if ! command -v node >/dev/null || ! command -v npm >/dev/null; then
  test_packages+=(nodejs npm)
fi
if [[ $(uname -m) == x86_64 ]]; then
  # The runtime's tests at 32 bits.
  test_packages+=(g++-multilib googletest qemu-user)
fi

# shellcheck disable=SC2034 # Read by scripts/bench.
bench_packages=("${tool_packages[@]}" python3 time gzip lua5.4 sqlite3 heaptrack valgrind)

# shellcheck disable=SC2034 # Read by scripts/lint.
lint_packages=("${test_packages[@]}" clang-format clang-tidy shellcheck python3-flake8 python3-mypy)

is_installed() {
  [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

# Runs apt-get as root, asking no questions and leaving standard output to the caller.
apt_get() {
  local command=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=120 "$@")
  if ((EUID != 0)); then
    command=(sudo "${command[@]}")
  fi
  "${command[@]}" >&2
}

# require_packages PACKAGE...: installs those that are missing, or ends the script.
require_packages() {
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    say "this is not Debian or Ubuntu; assuming that you have the equivalents of: $*"
    return
  fi

  local package missing=()
  for package in "$@"; do
    is_installed "$package" || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0

  local install=(install --yes --no-install-recommends "${missing[@]}")
  local advice="As root, run: apt-get update && apt-get ${install[*]}"
  if ((EUID != 0)) && ! command -v sudo >/dev/null; then
    die "packages are missing, and there is no sudo to install them with. $advice"
  fi

  say "installing missing packages: ${missing[*]}"
  # A fresh machine has no package lists, and old lists name files that are gone. One unreachable
  # repository fails the update, though, and need not stop the installation.
  apt_get update || say "could not update the package lists; trying the ones at hand"
  apt_get "${install[@]}" || die "could not install the missing packages. $advice"
}

# Installs what package-lock.json pins, unless that is done. Runs in the root of the checkout.
require_node_modules() {
  local installed=node_modules/.installed-lock.json
  ! cmp --silent package-lock.json "$installed" || return 0
  say "installing the npm packages that test and lint the HTML report, into node_modules"
  npm ci >&2 || die "could not install the npm packages; npm ci must reach a registry"
  cp package-lock.json "$installed"
}
