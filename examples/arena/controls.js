// Turns keys, the mouse and fingers into the three bytes of an INPUT.

/** @typedef {{ x: number, y: number }} Point */

const WALK_BUTTON = 1;
const FIRE_BUTTON = 2;
/** A finger must move this far before it has a direction. */
const DEAD_ZONE = 10;

/** @param {Point} from @param {Point} to */
const angle = (from, to) => Math.round((Math.atan2(to.y - from.y, to.x - from.x) / (2 * Math.PI)) * 256) & 255;

/**
 * @param {HTMLCanvasElement} canvas
 * @returns {(fighter: { at: Point, aim: number }) => number[]} reads the controls for this fighter
 */
export function watchControls(canvas) {
  /** @type {Set<string>} */
  const held = new Set();
  /** @type {Set<string>} Pressed since the last reading, so that a quick tap counts too. */
  const tapped = new Set();
  /** @type {Map<number, { from: Point, to: Point }>} */
  const fingers = new Map();
  /** @type {Point | undefined} */
  let mouse;

  /** @param {string} code */
  const press = (code) => [held, tapped].forEach((set) => set.add(code));
  /** @param {string[]} codes */
  const isDown = (...codes) => codes.some((code) => held.has(code) || tapped.has(code));
  /** @param {PointerEvent} event */
  const pointOf = ({ offsetX, offsetY }) => {
    const scale = canvas.width / canvas.clientWidth;
    return { x: offsetX * scale, y: offsetY * scale };
  };
  /** @param {boolean} isLeft */
  const stick = (isLeft) => {
    const finger = [...fingers.values()].find(({ from }) => from.x < canvas.width / 2 === isLeft);
    if (!finger || Math.hypot(finger.to.x - finger.from.x, finger.to.y - finger.from.y) < DEAD_ZONE) return undefined;
    return angle(finger.from, finger.to);
  };

  addEventListener("keydown", (event) => {
    if ((event.target === document.body || event.target === canvas) && /^(Arrow|Space)/.test(event.code)) event.preventDefault();
    press(event.code);
  });
  addEventListener("keyup", ({ code }) => held.delete(code));
  addEventListener("blur", () => held.clear());
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    if (event.pointerType === "touch") fingers.set(event.pointerId, { from: pointOf(event), to: pointOf(event) });
    else press("Mouse");
  };
  canvas.onpointermove = (event) => {
    const finger = fingers.get(event.pointerId);
    if (finger) finger.to = pointOf(event);
    mouse = finger ? undefined : pointOf(event);
  };
  canvas.onpointerup = canvas.onpointercancel = ({ pointerId }) => fingers.delete(pointerId) || held.delete("Mouse");

  return ({ at, aim }) => {
    const x = Number(isDown("KeyD", "ArrowRight")) - Number(isDown("KeyA", "ArrowLeft"));
    const y = Number(isDown("KeyS", "ArrowDown")) - Number(isDown("KeyW", "ArrowUp"));
    const heading = x || y ? angle({ x: 0, y: 0 }, { x, y }) : stick(true);
    const isFiring = isDown("Mouse", "Space") || stick(false) !== undefined;
    tapped.clear();
    const buttons = (heading === undefined ? 0 : WALK_BUTTON) | (isFiring ? FIRE_BUTTON : 0);
    return [buttons, heading ?? 0, stick(false) ?? (mouse ? angle(at, mouse) : (heading ?? aim))];
  };
}
