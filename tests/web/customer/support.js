// REPOSITORY has the data.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { ThinplateError } from "thinplate";

export const file = (path) => readFileSync(`${process.env.REPOSITORY}/${path}`);
export const [SITES, HEIGHTS, MAP] = [[0, 0, 100, 0, 0, 80, 100, 80, 40, 30], [12, 15, 11, 19, 31], [0, 0, 100, 80]];

export function near(found, expected, allowed) {
  assert.equal(found.length, expected.length);
  expected.forEach((own, index) => assert.ok(Math.abs(found[index] - own) <= allowed, `${found[index]} is not ${own}`));
}

export function refuses(kind, words, work, rows) {
  assert.throws(work, (error) => {
    assert.ok(error instanceof ThinplateError && error instanceof Error, error);
    assert.equal(error.kind, kind, error.message);
    assert.match(error.message, words);
    if (rows) assert.deepEqual(error.rows, rows);
    return true;
  });
}
