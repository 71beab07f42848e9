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
