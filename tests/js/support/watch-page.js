// Uses the watch page the way a person does.
import { enterAs, press } from "./browser.js";
import { Server } from "./server.js";
import { serveVideo } from "./video.js";

export async function openRoom(t, settings) {
  const server = await Server.start(t, { settings });
  return { server, url: await serveVideo(t), host: await enterAs(t, `${server.url}/web/demo/watch.html`, "Ada") };
}

export async function add(page, url, title = "") {
  await page.getByLabel("Video address").fill(url);
  await page.getByLabel("Title").fill(title);
  await press(page, "Add");
}
