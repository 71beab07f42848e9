// Positions between ticks, on virtual time.
import assert from "node:assert/strict";
import { test } from "node:test";
import { interpolate } from "../../web/client/index.js";

/** `patches` maps the times of their arrival to positions by key. Returns what is drawn at each millisecond. */
function film(t, patches, options) {
  let [nowMs, listener] = [0];
  t.mock.method(performance, "now", () => nowMs);
  const room = { subscribe: (_select, given) => (listener = given)(patches[0]) };
  const { read } = interpolate(room, (state) => state, (x) => ({ x }), options);
  return Array.from({ length: 2000 }, (_, atMs) => {
    nowMs = atMs;
    if (atMs > 0 && patches[atMs]) listener(patches[atMs]);
    return Object.fromEntries(read().map(({ key, position }) => [key, position.x]));
  });
}

test("a step after a rest takes one tick, and nothing moves past the last patch", (t) => {
  const drawn = film(t, { 0: { a: 0 }, 1000: { a: 10 }, 1050: { a: 20 } });
  assert.deepEqual([0, 1050, 1075, 1100, 1125, 1150, 1999].map((atMs) => drawn[atMs].a), [0, 0, 5, 10, 15, 20, 20]);
});

test("patches that come unevenly are drawn at a steady speed", (t) => {
  const lateMs = [0, 0, 30, 5, 45, 0, 20, 40, 0, 10, 35, 0];
  const patches = Object.fromEntries(lateMs.map((late, tick) => [tick * 50 + late, { a: tick * 50 }]));
  const drawn = film(t, patches);
  const speeds = drawn.slice(100, 640).map(({ a }, index) => drawn[101 + index].a - a);
  assert.deepEqual(speeds.filter((speed) => speed < 0.9 || speed > 1.1), []);
});

test("entities come and go on the same delayed time, and a jump is not smoothed", (t) => {
  const drawn = film(t, { 0: { a: 0, constructor: 1 }, 50: { a: 500, b: 7 } }, { snapDistance: 100 });
  assert.deepEqual([drawn[149], drawn[150]], [{ a: 0, constructor: 1 }, { a: 500, b: 7 }]);
});

test("a burst after a stall ends at the newest position without going back", (t) => {
  const burst = Array.from({ length: 20 }, (_, index) => [1000 + index, { a: index + 1 }]);
  const drawn = film(t, { 0: { a: 0 }, ...Object.fromEntries(burst) }).map(({ a }) => a);
  assert.deepEqual(drawn, drawn.toSorted((a, b) => a - b));
  assert.equal(drawn[1200], 20);
});

test("times that make no sense are refused", (t) => {
  for (const options of [{ tickMs: 0 }, { tickMs: NaN }, { delayMs: 10 }, { snapDistance: -1 }]) {
    assert.throws(() => film(t, { 0: {} }, options), /`tickMs`/);
  }
});
