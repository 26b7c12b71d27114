#!/usr/bin/env bash
# Runs the Rust tests for aarch64, with NEON and scalar code, on an x86-64 Debian under qemu.
# Arguments go to `cargo test`, and SIGFAST_CASES sets the number of random cases. It needs:
#
#   dpkg --add-architecture arm64 && apt-get update
#   apt-get install --no-install-recommends rustc-web libstd-rust-web-dev:arm64 \
#       gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user-static
#
# Debian's compiler goes with Debian's standard library. With rustup, use
# `rustup target add aarch64-unknown-linux-gnu` in place of the first two, and set RUSTC=rustc.
set -euo pipefail
cd "$(dirname "$0")/.."

export RUSTC=${RUSTC:-/usr/bin/rustc}
for tool in "$RUSTC" aarch64-linux-gnu-gcc qemu-aarch64-static; do
    if ! command -v "$tool" > /dev/null; then
        echo "$tool is missing; the top of $0 says how to install it" >&2
        exit 1
    fi
done

export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-target}/qemu
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=qemu-aarch64-static
export SIGFAST_CASES=${SIGFAST_CASES:-300}
exec cargo test --locked --lib --target aarch64-unknown-linux-gnu "$@"
