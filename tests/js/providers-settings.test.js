// The tables [media.providers.NAME].
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ALIST_LOGIN, startAlist } from "./support/alist.js";
import { MEDIA, Viewer } from "./support/party.js";
import { freshDatabase, root, Server } from "./support/server.js";
import { assertRefused, provider, titlesAt } from "./support/service.js";

function check(server, text) {
  writeFileSync(join(server.dir, "providers.toml"), text);
  return server.attempt("check", "--show", "--config", "providers.toml");
}

test("a key that is missing or misplaced is named, and no secret is shown", async (t) => {
  const server = await Server.start(t, { settings: MEDIA });
  const [url, login] = ['url = "http://127.0.0.1:1"', 'username = "ada"; password = "sesame"'];
  const mistakes = [
    [url, /has `url`, so it needs a `type`/],
    ['type = "plex"', /must be one of alist, openlist, jellyfin, emby, bilibili/],
    ['type = "alist"', /needs `url`/],
    ['type = "alist"; url = "ada:sesame@nas:5244"', /must start with http/],
    ['type = "alist"; url = "http://ada:sesame@127.0.0.1"', /must not hold a user name/],
    ['type = "emby"; url = "http://127.0.0.1/?api_key=sesame"', /without `\?` or `#`/],
    [`type = "alist"; ${url}; username = "ada"`, /needs `password`/],
    [`type = "alist"; ${url}; ${login}; token = "sesame"`, /not both/],
    [`type = "alist"; ${url}; token = "Bearer sesame"`, /a space, comma or quote in its `token`/],
    [`type = "alist"; ${url}; root = "/a/../b"`, /needs a `root` like/],
    [`type = "alist"; ${url}; pasword = "sesame"`, /did you mean `password`/],
    [`type = "jellyfin"; ${url}`, /needs `username` and `password`, or `token` and `user_id`/],
    [`type = "jellyfin"; ${url}; token = "sesame"`, /needs `user_id`/],
    [`type = "emby"; ${url}; ${login}; root = "/"`, /has `root`, which the type emby does not take/],
    ['type = "bilibili"; token = "sesame"', /has `token`, which the type bilibili does not take/],
    ...["direct", "files", "live", "live_proxy"].map((name) => ['type = "bilibili"', /reserved name/, name]),
  ];
  for (const [keys, problem, name = "home"] of mistakes) {
    const { ok, stdout, stderr } = await check(server, `[media.providers.${name}]\nusers = "*"\n${keys.replaceAll("; ", "\n")}`);
    assert.equal(ok, false, keys);
    assert.match(stderr, problem);
    assert.ok(stderr.includes(`media.providers.${name}`), stderr);
    assert.doesNotMatch(stdout + stderr, /sesame/);
  }
  assert.match((await check(server, '[media.providers.home]\ntype = "bilibili"')).stderr, /needs `users`/);

  const samples = readFileSync(join(root, "config/watch-party.toml"), "utf8").replaceAll(/^# (\[|\w+ = )/gm, "$1").replaceAll('"..."', '"sesame"');
  const { ok, stdout, stderr } = await check(server, samples);
  assert.ok(ok, stderr);
  assert.match(stdout, /type = "alist"/);
  assert.doesNotMatch(stdout + stderr, /sesame/);
});

test("a provider is only for its users, and takes its password from a file", async (t) => {
  const [alist, database] = [await startAlist(t), { "database.url": freshDatabase() }];
  const before = await Server.start(t, { settings: database });
  const ada = await before.guest("Ada");
  await before.stop();
  const password_file = join(before.dir, "password");
  writeFileSync(password_file, `${ALIST_LOGIN.password}\n`);
  const home = provider({ type: "OpenList", url: alist.url, username: "ada", password_file, users: ada.user_id });
  const server = await Server.start(t, { settings: { ...MEDIA, ...database, ...home } });
  const [host, stranger] = [await Viewer.join(t, server, ada), await Viewer.join(t, server)];
  const listed = async (viewer) => (await viewer.call("/v1/providers")).body.providers.filter(({ name }) => name === "home");
  assert.deepEqual([await listed(host), await listed(stranger)], [[{ name: "home", type: "openlist" }], []]);
  const film = { provider: "home", path: "/private/film.mp4" };
  await assertRefused(stranger, "", 403, /not open to the user/);
  await assert.rejects(stranger.room.act("QUEUE_ADD", film), { code: "ERR_PERMISSION_DENIED" });
  assert.deepEqual(alist.requests, []);

  assert.deepEqual(await titlesAt(host, ""), ["media", "private"]);
  await host.play(film);
  assert.equal((await (await Viewer.join(t, server, { roomId: host.roomId })).playback()).default_mode, "proxy_file");
  assert.doesNotMatch(server.command("check", "--show"), /sesame/);
});
