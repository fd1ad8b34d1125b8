# SPDX-License-Identifier: GPL-2.0
#
# Takes the prefixes of bindings.h off bindgen's output, and breaks its one line.

s/pub (fn|static mut) ((rust_helper|absent)_(\w+))/#[link_name = "\2"] pub \1 \4/g
s/pub const constant_/pub const /g
s/; (pub|\}) /;\n\1 /g
