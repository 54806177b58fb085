import { expect, test, vi } from "vitest";
import { Pager } from "../../packages/core/src/common/paging.ts";
import { createWorld } from "../support/world.ts";

const NOT_NUMBERS = ["abc", "-5", "1.5", "1e99", "99999999999"];
const TOO_LONG = "é".repeat(600);

async function worldWithLists() {
  const world = await createWorld();
  const { api } = world;
  await world.tenant("acme");
  for (const name of ["a", "ab"]) {
    await api.create(name);
    await api.save("a");
    await api.ok("POST /v1/sessions/a/events", { events: [{ type: "note" }] });
    await api.ok(`PUT /v1/sessions/a/steps/${name}`, { value: 1 });
    await api.ok(`PUT /v1/memory/a/records/${name}`, { value: 1 });
    await api.ok(`PUT /v1/memory/${name}/records/z`, { value: 1 });
  }
  return world;
}

/** A cursor's seal has no secret, so a caller can put one on any position. */
async function forge(call, route, position) {
  const { cursorAt } = Pager.prototype;
  const spy = vi.spyOn(Pager.prototype, "cursorAt").mockImplementation(function () {
    return cursorAt.call(this, position);
  });
  const { nextCursor } = await call.ok(route).finally(() => spy.mockRestore());
  expect(nextCursor).not.toBeNull();
  return nextCursor;
}

test.each([
  ["GET /v1/sessions?limit=1", []],
  ["GET /v1/sessions/a/checkpoints?limit=1", NOT_NUMBERS],
  ["GET /v1/sessions/a/checkpoints?limit=1&order=asc", NOT_NUMBERS],
  ["GET /v1/sessions/a/events?limit=1", NOT_NUMBERS],
  ["POST /v1/sessions/a/verify?limit=1", NOT_NUMBERS],
  ["GET /v1/sessions/a/steps?limit=1", ["!", "~"]],
  ["GET /v1/sessions/a/steps?limit=1&prefix=a", ["!", "~"]],
  ["GET /v1/sessions/a/steps?limit=1&from=a", ["!", "P#A", "~"]],
  ["GET /v1/sessions/a/step-outlines?limit=1&to=ab", ["!", "P#ab", "~"]],
  ["GET /v1/memory/a/records?limit=1&prefix=a", ["!", "~"]],
  ["GET /v1/memory?limit=1&prefix=a", ["!", "~"]],
  ["GET /v1/admin/keys?limit=1&organizationId=acme", ["!", "~"]],
])("%s refuses a sealed position that it could not have made", async (route, positions) => {
  const world = await worldWithLists();
  const call = route.includes("/admin/") ? world.admin : world.api;
  for (const position of [...positions, TOO_LONG]) {
    const answer = await call(`${route}&cursor=${await forge(call, route, position)}`);
    expect(answer.json, position).toMatchObject({ status: 400, errors: [{ path: "cursor" }] });
  }
});
