#!/usr/bin/env bash
# Repeats the searches that produced widths.jsonl, residues.jsonl and with-misses.jsonl in catalog/, in 5 to 15
# minutes of CPU time. The intermediate files, which a record's source may name after --from, are left in build/search.
# An interrupted run resumes where it stopped.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
mkdir -p "$root/build/search"
cd "$root/build/search"

search() { [[ -e $1.jsonl ]] || "$root/build/bin/awe" search "${@:2}" -o "$1.jsonl"; }

# Schemes with few accumulators.
search 5x5 linear --cell 2x2 --bits 5x5 --products 3 --weights 16 --components 3 --free-limbs
search 5x7 linear --cell 2x3 --bits 5x7 --products 4 --weights 5x16 --independent
search 7x7 linear --cell 3x3 --bits 7x7 --products 5 --weights 32 --components 2 --terms 3
search 8x8 linear --cell 3x3 --bits 8x8 --products 6 --weights 32 --components 2
shared=({5x5,5x7,7x7,8x8}.jsonl)

# INT8 in five products, for all but a few values. With --weights 69 and --components 3, the search finds the same
# scheme, and no other that misses at most 4 values.
search with-misses linear --cell 3x3 --bits 8x8 --products 5 --weights 32 --components 2 --terms 3 --misses 4
cp with-misses.jsonl "$root/catalog"

# Pools of inner schemes for the nested searches: a large pool (inner), a small one (few), and the small one
# plus some schemes of unequal widths (mixed).
search many2 linear --cell 1x2 --bits 3x8 --products 2 --terms 1 --independent --weights 13 --rank values --keep 16
search many3 linear --cell 2x2 --bits 7x7 --products 3 --components 2 --weights 16 --rank values --keep 60
search many4 linear --cell 2x2 --bits 8x8 --products 4 --terms 1 --independent --weights 13 --rank values --keep 600
search many5 linear --cell 3x3 --bits 8x8 --products 5 --components 2 --terms 3 --weights 32 --rank values --keep 12
search many6 linear --cell 3x3 --bits 9x9 --products 6 --components 2 --weights 48 --rank values --keep 12
search few3 linear --cell 2x2 --bits 7x7 --products 3 --components 2 --weights 16 --rank values --keep 8
search few4 linear --cell 2x2 --bits 6x6 --products 4 --terms 1 --independent --weights 13 --rank coverage --keep 64
search few5 linear --cell 3x3 --bits 7x7 --products 5 --components 2 --terms 3 --weights 20 --rank coverage --keep 2
search few6 linear --cell 3x3 --bits 8x8 --products 6 --components 2 --weights 41 --rank coverage --keep 4
cat many[2-6].jsonl few6.jsonl >inner.jsonl
cat few[3-6].jsonl >few.jsonl
cat few.jsonl many2.jsonl 5x7.jsonl >mixed.jsonl

# Runs a nested search over a pool for each aim. The aim 9x9-7 is 9 x 9 bits in 7 products.
#
# Usage: nest POOL WIDTHS-PRODUCTS...
nest() {
  for aim in "${@:2}"; do search "nested$aim" nest --bits "${aim%-*}" --products "${aim#*-}" --from "$1.jsonl"; done
}
nest inner 9x9-7 11x11-9 12x12-11
nest few 13x13-12 14x14-14 15x15-15 16x16-18
nest mixed 4x10-5 5x10-5 8x10-8 8x11-8 9x10-8 9x12-9 10x10-8 10x13-11
cat few5.jsonl nested{9x9-7,8x10-8,10x10-8,5x10-5}.jsonl >twice.jsonl
nest twice 14x17-17 16x16-17 17x17-19

# These nested searches, with --components 2 --low-weight 4, found nothing. Each is written as WIDTHS-PRODUCTS after its
# pool, and proves nothing beyond that pool.
#   inner  12x12-10
#   few    14x14-13, and the aims of 16 and 17 bits that the pool "twice" reaches above with a second level of nesting
#   twice  14x14-13
#   mixed  4x9-4 4x13-6 4x15-7 5x8-4 5x13-6 5x15-7 6x8-5 6x11-6 6x12-7 6x15-8 6x16-9 7x8-5 7x9-6 7x10-7 7x11-7 7x12-8
#          7x14-9 7x17-11 8x9-6 8x12-8 8x14-10 8x15-11 9x15-11 9x16-12 9x17-13 10x15-11 11x12-10 11x13-11 11x14-12
#          11x16-14 12x13-11 12x14-13 12x15-14 13x14-13

search mod1 linear --cell 1x1 --modulus 2-16 --products 1 --length 8192
search mod2 linear --cell 2x2 --modulus 2-256 --products 2 --components 4 --free-limbs --length 8192 --from mod1.jsonl
search mod3 linear --cell 2x2 --modulus 17-225 --products 3 --components 3 --free-limbs --length 8192 --from mod[12].jsonl
search mod4 linear --cell 2x2 --modulus 90-169 --products 4 --terms 1 --independent --length 8192 --from mod[1-3].jsonl
search mod5 linear --cell 3x3 --modulus 243,256 --products 5 --length 8192
# Modulo a prime, five planes need weights on the conic through them, and planes of two limbs give only pairs of lines.
# With three limbs, 5 products and components of ±1, the search found no prime from 163 to 251. Those primes need planes
# of three limbs, with components up to ±2.
search primes5 linear --cell 3x3 --modulus 163,167,173,179,181,191,193,197,199,211,223,227,229,233,239,241,251 \
  --products 5 --components 2 --terms 3 --length 8192
# Each record slows down a process's first plan with residues, so only the records that lower some plan's
# count of products are kept.
grep -E '"modulus":(173|181|193|197|229|233|241|251),' primes5.jsonl >mod6.jsonl

rm -f derived.jsonl
export LC_ALL=C
search derived derive --from "$root/catalog/published.jsonl" "${shared[@]}" nested*.jsonl mod?.jsonl
cat "${shared[@]}" derived.jsonl | grep -v '"published"' | awk '!seen[$0]++' >all.jsonl
grep -v '"modulus"' all.jsonl >"$root/catalog/widths.jsonl"
grep '"modulus"' all.jsonl >"$root/catalog/residues.jsonl"
