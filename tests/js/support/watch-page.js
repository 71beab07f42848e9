// Uses the watch page the way a person does.
import { enterAs, press } from "./browser.js";
import { Server, until } from "./server.js";
import { serveVideo } from "./video.js";

export async function openRoom(t, settings) {
  const server = await Server.start(t, { settings });
  return { server, url: await serveVideo(t), host: await enterAs(t, `${server.url}/web/demo/watch.html`, "Ada") };
}

export async function add(page, url, title = "") {
  await page.getByLabel("Video address").fill(url);
  await page.getByLabel("Title", { exact: true }).fill(title);
  await press(page, "Add");
}

/** Waits until pictures are being decoded and the position moves. */
export async function untilPlaying(page, what = "the video") {
  const read = () => page.locator("video").evaluate((it) => !it.paused && !it.seeking && it.videoWidth > 0 && it.currentTime);
  const from = await until(read, `${what} to start`);
  await until(async () => Math.abs(((await read()) || from) - from) > 0.3, `${what} to move`);
}
