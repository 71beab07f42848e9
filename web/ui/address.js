/** Where the server is, with a slash at the end. Behind a proxy that may be a path such as `/game/`. */
export const SERVER_URL = new URL("../../", import.meta.url).href;
