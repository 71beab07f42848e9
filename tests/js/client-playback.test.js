// The playback helper's decisions. The watch page's test gives it real videos.
import assert from "node:assert/strict";
import { test } from "node:test";
import { followPlayback, playbackPosition } from "../../web/client/index.js";

const PLAYING = { state: "playing", playing_since_ms: 90_000 };

/** What one correction does to a player, ten seconds after `PLAYING` began. */
function corrected(playback, player) {
  const room = {
    state: { playback },
    status: { connection: "connected" },
    serverTime: () => 100_000,
    subscribe: (_select, listener) => (listener(), () => {}),
  };
  const media = { duration: 60, readyState: 4, paused: false, seeking: false, playbackRate: 1, ...player };
  Object.assign(media, { play: async () => (media.paused = false), pause: () => (media.paused = true) });
  const stop = followPlayback(room, media);
  const { currentTime, playbackRate, paused } = media;
  stop();
  return [currentTime, Math.sign(playbackRate - 1), paused];
}

const CASES = [
  ["leaves a player that is on time alone", PLAYING, { currentTime: 10.01 }, [10.01, 0, false]],
  ["hurries a player that is 390 ms behind", PLAYING, { currentTime: 9.61 }, [9.61, 1, false]],
  ["slows a player that is 390 ms ahead", PLAYING, { currentTime: 10.39 }, [10.39, -1, false]],
  ["snaps a player that is 410 ms behind", PLAYING, { currentTime: 9.59 }, [10, 0, false]],
  ["snaps a player that is 410 ms ahead", PLAYING, { currentTime: 10.41 }, [10, 0, false]],
  ["lets a seek finish", PLAYING, { currentTime: 3, seeking: true }, [3, 0, false]],
  ["starts a paused player", PLAYING, { currentTime: 10, paused: true }, [10, 0, false]],
  ["does not restart a player that has ended", PLAYING, { currentTime: 8, duration: 8, paused: true }, [8, 0, true]],
  ["pauses on the room's frame", { state: "paused", paused_progress_ms: 5000 }, { currentTime: 5.2 }, [5, 0, true]],
];

for (const [name, playback, player, expected] of CASES) {
  test(`the helper ${name}`, () => assert.deepEqual(corrected(playback, player), expected));
}

test("the position stays within the entry", () => {
  const playback = { ...PLAYING, duration_ms: 5000 };
  assert.deepEqual(
    [0, 92_000, 200_000].map((nowMs) => playbackPosition(playback, nowMs)),
    [0, 2000, 5000],
  );
});

const ranges = (start, end) => ({ length: 1, start: () => start, end: () => end });

/** Follows `playback` on virtual time, with a player whose seeks take `seekMs` and land where `land` says. */
function watch(t, playback, { at = 0, seekMs = () => 0, land = (to) => to, ...player }) {
  t.mock.timers.enable({ apis: ["setInterval"] });
  let [nowMs, busyUntilMs] = [100_000, 0];
  const media = {
    ...{ duration: Infinity, readyState: 4, paused: true, playbackRate: 1, seeks: 0, ...player },
    play: async () => (media.paused = false),
    pause: () => (media.paused = true),
    get seeking() {
      return nowMs < busyUntilMs;
    },
    get currentTime() {
      return at;
    },
    set currentTime(to) {
      [at, busyUntilMs] = [land(to, at), nowMs + seekMs(media.seeks++)];
    },
  };
  const room = { state: { playback }, status: {}, serverTime: () => nowMs, subscribe: () => () => {} };
  const reasons = [];
  followPlayback(room, media, { onOutOfStep: (reason) => reasons.push(reason) });
  const pass = (ms) => {
    for (const endMs = nowMs + ms; nowMs < endMs; t.mock.timers.tick(50)) {
      if (!media.paused && !media.seeking) at += 0.05 * media.playbackRate;
      nowMs += 50;
    }
  };
  return { room, media, reasons, pass, gap: () => Math.abs(at - playbackPosition(room.state.playback, nowMs) / 1000) };
}

const UNREACHABLE = [
  ["a window that the clock is not in", { at: 610, seekable: ranges(500, 620) }, "out_of_range"],
  ["a file that cannot seek", { seekable: ranges(0, 0) }, "not_seekable"],
  ["a source with no range at all", { seekable: { length: 0 } }, "not_seekable"],
];

for (const [name, player, reason] of UNREACHABLE) {
  test(`${name} plays on without a seek, and the app hears why once`, (t) => {
    const { media, reasons, pass } = watch(t, PLAYING, player);
    pass(5000);
    assert.deepEqual([media.seeks, media.paused, media.playbackRate, reasons], [0, false, 1, [reason]]);
  });
}

test("the notice is withdrawn when the position comes within reach", (t) => {
  const { media, reasons, pass, gap } = watch(t, PLAYING, { seekable: ranges(0, 5) });
  pass(1000);
  media.seekable = ranges(0, 60);
  pass(1000);
  assert.deepEqual([media.seeks, reasons, gap() < 0.1], [1, ["out_of_range", undefined], true]);
});

test("a small gap is closed without a seek or a notice", (t) => {
  const { reasons, pass, gap } = watch(t, PLAYING, { at: 9, seekable: ranges(0, 0) });
  pass(20_000);
  assert.deepEqual([reasons, gap() < 0.1], [[], true]);
});

test("a player that ignores seeks gets three, and another when the room moves", (t) => {
  const { room, media, reasons, pass } = watch(t, PLAYING, { land: (_to, at) => at });
  pass(9000);
  assert.deepEqual([media.seeks, reasons], [3, ["not_seekable"]]);
  room.state.playback = { ...PLAYING, playing_since_ms: 50_000 };
  pass(200);
  assert.equal(media.seeks, 4);
});

test("a player whose seeks take a second aims ahead, and arrives", (t) => {
  const { media, reasons, pass, gap } = watch(t, PLAYING, { seekMs: () => 1000 });
  pass(9000);
  assert.deepEqual([media.seeks, reasons, gap() < 0.1], [2, [], true]);
});

test("a seek that does not end is not repeated, and is reported", (t) => {
  const { media, reasons, pass } = watch(t, PLAYING, { seekMs: () => Infinity });
  pass(30_000);
  assert.deepEqual([media.seeks, reasons], [1, ["too_slow"]]);
});

const LIVE = { ...PLAYING, live: true };

for (const source of ["seekable", "buffered"]) {
  test(`a live entry stays near the end of ${source} through segments and a pause`, (t) => {
    const { room, media, reasons, pass } = watch(t, LIVE, { at: 500, [source]: ranges(500, 620) });
    let edge = 620;
    const stream = (segments) => {
      for (let count = 0; count < segments; count++) {
        pass(6000);
        media[source] = ranges(500, (edge += 6));
      }
    };
    stream(10);
    assert.equal(media.seeks, 1);
    room.state.playback = { state: "paused", live: true };
    stream(5);
    assert.deepEqual([media.seeks, media.paused], [1, true]);
    room.state.playback = LIVE;
    stream(5);
    assert.deepEqual([media.seeks, media.paused, reasons], [2, false, []]);
    assert.ok(edge - media.currentTime > 6 && edge - media.currentTime <= 14, `${edge - media.currentTime} s behind`);
  });
}

test("a live player that cannot seek hurries through what it has, and says why", (t) => {
  const { media, reasons, pass } = watch(t, LIVE, { seekable: ranges(0, 0), buffered: ranges(0, 30) });
  pass(1000);
  assert.deepEqual([media.seeks, media.playbackRate, reasons], [0, 1.1, ["not_seekable"]]);
});
