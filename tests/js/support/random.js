// Seeded random choices.

export function randomFrom(seed) {
  const below = (bound) => (seed = (seed * 48271) % 2147483647) % bound;
  return { below, pick: (options) => options[below(options.length)] };
}
