// The wire formats, against the vectors that the server's tests share and an outside MessagePack suite.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import * as reference from "@msgpack/msgpack";
import { CompactState } from "../../web/client/compact.js";
import { decode, encode } from "../../web/client/msgpack.js";
import { mergePatch } from "../../web/client/tree.js";
import { Replica, toFrame } from "../../web/client/wire.js";

const bytesOf = (hex) => Buffer.from(hex.replaceAll("-", ""), "hex");
const vectors = JSON.parse(readFileSync(new URL("../../web/client/vectors.json", import.meta.url)));
const FRAMES = { json: (step) => JSON.stringify(step.json), msgpack: (step) => bytesOf(step.msgpack) };

for (const [encoding, frameOf] of Object.entries(FRAMES)) {
  test(`every recorded session gives the recorded states, in ${encoding}`, () => {
    assert.ok(vectors.sessions.length > 0);
    for (const { name, steps } of vectors.sessions) {
      const replica = new Replica();
      steps.forEach((step, index) => {
        const [message, where] = [replica.read(frameOf(step)), `${name}, step ${index}`];
        assert.deepEqual(
          { state: replica.state, revision: replica.revision },
          { state: step.state, revision: step.revision },
          where,
        );
        const fields = step.json.t === "patch" ? ["t"] : Object.keys(step.json);
        for (const field of fields) assert.deepEqual(message[field], step.json[field], `${where}: ${field}`);
      });
    }
  });
}

test("client messages encode to the recorded bytes", () => {
  assert.ok(vectors.client_messages.length > 0);
  for (const { json, msgpack } of vectors.client_messages) {
    assert.equal(Buffer.from(toFrame(json, "msgpack")).toString("hex"), msgpack);
    assert.deepEqual(decode(bytesOf(msgpack)), json);
  }
});

test("every spelling of every JSON value in the MessagePack suite is understood", () => {
  const cases = Object.values(createRequire(import.meta.url)("msgpack-test-suite")).flat();
  const checked = cases.flatMap(({ msgpack, ...values }) => {
    const type = ["nil", "bool", "number", "string", "array", "map"].find((name) => name in values);
    if (!type) return [];
    for (const hex of msgpack) assert.deepEqual(decode(bytesOf(hex)), values[type], hex);
    assert.ok(
      msgpack.some((hex) => bytesOf(hex).equals(encode(values[type]))),
      JSON.stringify(values),
    );
    return type;
  });
  assert.equal(new Set(checked).size, 6);
});

test("values at each boundary of size encode as another implementation does", () => {
  const sizes = [15, 16, 31, 32, 255, 256, 65_535, 65_536];
  const numbers = [5, 7, 8, 15, 16, 31, 32, 52].flatMap((bits) => [
    2 ** bits - 1,
    2 ** bits,
    -(2 ** bits),
    -(2 ** bits) - 1,
  ]);
  const containers = sizes.flatMap((size) => ["x".repeat(size), Array(size).fill([]), { ...Array(size).fill([1]) }]);
  for (const value of [...numbers, ...containers]) {
    assert.ok(Buffer.from(encode(value)).equals(reference.encode(value)));
    assert.deepEqual(decode(encode(value)), value);
  }
});

test("broken MessagePack is a protocol error", () => {
  for (const hex of ["", "c1", "a568", "ddffffffff", "0101", "c40100", "91".repeat(100) + "01"]) {
    assert.throws(() => decode(bytesOf(hex)), { code: "ERR_PROTOCOL" }, hex);
  }
});

test("a patch that does not follow on is a protocol error", () => {
  assert.throws(() => new Replica().read('{"t":"patch","from":3,"to":4,"changes":{}}'), { code: "ERR_PROTOCOL" });
});

test("a mask may have more than 32 bits", () => {
  const fields = Array.from({ length: 48 }, (_, index) => `f${index}`);
  const compact = new CompactState([{ path: "wide", keyed: false, fields }]);
  const tree = compact.snapshot([0, "", ...fields.map(() => null)]);
  assert.deepEqual(compact.patch(tree, [0, 2 ** 47 + 1, "first", "last"]), { wide: { f0: "first", f47: "last" } });
});

test("a key named __proto__ is only a key", () => {
  const expected = JSON.parse('{"things":{"__proto__":{"id":1}}}');
  assert.deepEqual(mergePatch({ things: {} }, expected), expected);
  assert.deepEqual(decode(encode(expected)), expected);
  assert.deepEqual(
    new CompactState([{ path: "things", keyed: true, fields: ["id"] }]).snapshot([0, "__proto__", 1]),
    expected,
  );
});
