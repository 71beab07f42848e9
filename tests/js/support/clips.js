// Short films in every format, made by ffmpeg, and ffmpeg as a player.
import { execFile, execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

export const CLIP_MS = 12_000;
export const CLIP_FRAMES = 120;

const HLS = "-c copy -hls_time 2 -hls_playlist_type vod";
const DASH = "-c copy -map 0 -seg_duration 2";
const TRACK = "-c copy -movflags dash+global_sidx+skip_trailer -frag_duration 1000000 -f mp4";
/** Each is made from film.mp4, whose `moov` comes last. */
const RECIPES = {
  "fast.mp4": "-c copy -movflags faststart",
  "fragments.mp4": "-c copy -movflags frag_keyframe",
  "film.mkv": "-c copy",
  "film.webm": "-an -s 32x18 -c:v libvpx -deadline realtime",
  "recording.mkv": "-c copy -live 1",
  "video.m4s": `-map 0:v ${TRACK}`,
  "audio.m4s": `-map 0:a ${TRACK}`,
  "poster.jpg": "-frames:v 1",
  "ts/index.m3u8": `${HLS} -master_pl_name master.m3u8`,
  "fmp4/index.m3u8": `${HLS} -hls_segment_type fmp4`,
  "ranges/index.m3u8": `${HLS} -hls_flags single_file`,
  "locked/index.m3u8": `${HLS} -hls_key_info_file key.info`,
  "pictures/index.m3u8": `${HLS} -hls_segment_filename pictures/%d.jpg`,
  "numbers/index.mpd": `${DASH} -use_timeline 0`,
  // ffmpeg misnames the first segment of sound in this form.
  "times/index.mpd": `${DASH} -an -media_seg_name $RepresentationID$-$Time$.m4s`,
  "list/index.mpd": `${DASH} -use_template 0`,
  "single/index.mpd": `${DASH} -single_file 1`,
};

let folder;

/** The folder with film.mp4 and all of the above. */
export function clips() {
  if (folder) return folder;
  folder = mkdtempSync(join(tmpdir(), "houseroom-clips-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  // nginx reads it as another user.
  chmodSync(folder, 0o755);
  const run = (args) => execFileSync("ffmpeg", ["-v", "error", ...args.split(" ")], { cwd: folder, timeout: 60_000 });
  const seconds = CLIP_MS / 1000;
  run(`-f lavfi -i testsrc2=s=160x90:r=10:d=${seconds} -f lavfi -i sine=d=${seconds} -c:v libx264 -preset ultrafast -g 10 -c:a aac film.mp4`);
  for (const name of Object.keys(RECIPES)) mkdirSync(join(folder, name, ".."), { recursive: true });
  writeFileSync(join(folder, "locked/key.bin"), "0123456789abcdef");
  writeFileSync(join(folder, "key.info"), "key.bin\nlocked/key.bin\n");
  run(`-i film.mp4 ${Object.entries(RECIPES).map(([name, args]) => `${args} ${name}`).join(" ")}`);
  return folder;
}

export function clip(name) {
  return readFileSync(join(clips(), name));
}

/** Decodes a URL, and gives the number of its video frames. */
export async function countFrames(url, ...options) {
  const args = ["-v", "error", ...options, "-i", url, "-map", "0:v:0", "-vsync", "passthrough", "-f", "framecrc", "-"];
  const { stdout } = await promisify(execFile)("ffmpeg", args, { timeout: 60_000, env: { PATH: process.env.PATH } });
  return stdout.split("\n").filter((line) => line.startsWith("0,")).length;
}
