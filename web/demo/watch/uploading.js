// Uploads a video that is dropped on the page or picked, and queues it for the room.
import { byId, setText } from "../../ui/dom.js";
import { explain } from "../../ui/format.js";
import { report } from "../common/toast.js";
import { mayControl } from "./rights.js";

/** @import { Client, Room, Watch } from "../../client/index.js" */

/** @param {Room<Watch>} room @param {Client} client */
export function offerUploading(room, client) {
  const [picker, bar] = [byId("upload-file", HTMLInputElement), byId("upload-progress", HTMLProgressElement)];
  /** @type {AbortController | undefined} */
  let current;

  /** @param {File} [file] */
  async function upload(file) {
    if (!file) return;
    const problem = objectionTo(file);
    setText(byId("add-problem"), problem ?? "");
    if (problem) return;
    const { signal } = (current = new AbortController());
    let id = "";
    [byId("uploading").hidden, bar.value] = [false, 0];
    setText(byId("upload-name"), file.name);
    try {
      const { file_id } = await client.files.upload(file, {
        signal,
        onProgress: ({ uploadId, sentBytes, totalBytes }) => ([id, bar.value] = [uploadId, sentBytes / (totalBytes || 1)]),
      });
      await room.act("QUEUE_ADD", { provider: "files", path: file_id });
    } catch (error) {
      if (!signal.aborted) setText(byId("add-problem"), explain(error));
      // Otherwise it would count against the quota.
      if (id) client.files.delete(id).catch(report);
    }
    [byId("uploading").hidden, current] = [true, undefined];
  }

  /** @param {File} file */
  function objectionTo({ type }) {
    if (!mayControl(room)) return "Only whoever has the controls can add a video.";
    if (current) return "One upload at a time, please.";
    // Browsers know no type for some videos, such as Matroska's.
    return /^$|^(video|audio)\//.test(type) ? undefined : "That file is not a video.";
  }

  byId("upload").hidden = false;
  byId("upload").onclick = () => picker.click();
  byId("upload-cancel").onclick = () => current?.abort();
  picker.onchange = () => {
    upload(picker.files?.[0]);
    picker.value = "";
  };
  document.ondragover = (event) => {
    if (event.dataTransfer?.types.includes("Files")) event.preventDefault();
  };
  document.ondrop = (event) => {
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    upload(event.dataTransfer.files[0]);
  };
}
