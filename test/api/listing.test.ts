import { expect, test } from "vitest";
import { range } from "../support/data.ts";
import { createWorld } from "../support/world.ts";

const ids = async (api, query) => (await api.all(`/v1/sessions?${query}`)).map(({ id }) => id);

test("sessions list by last update, or by creation, with ties by id", async () => {
  const world = await createWorld();
  for (const id of ["b", "a-1", "a", "c"]) await world.api.create(id, { userId: "u" });
  world.advance(1);
  await world.api.create("d", { userId: "u" });
  world.advance(1);
  await world.api.save("c");
  await world.api.ok("POST /v1/sessions/b/complete");
  for (const rest of ["limit=1", "limit=50", "limit=2&userId=u"]) {
    expect(await ids(world.api, rest)).toEqual(["b", "c", "d", "a", "a-1"]);
    expect(await ids(world.api, `sort=CREATEDAT&${rest}`)).toEqual(["d", "a", "a-1", "b", "c"]);
  }
});

test("filters combine, and match literal text", async () => {
  const world = await createWorld();
  const { api } = world;
  await api.create("a", {
    agentType: "draft",
    userId: "ü#1",
    pipelineId: "p",
    metadata: { plan: "pro", n: 1 },
  });
  await api.create("b", {
    agentType: "done",
    userId: "ü#1",
    metadata: { plan: "free", "a.b": true },
  });
  await api.create("c", { agentType: "draft OR done", pipelineId: "p", ttlSeconds: 5 });
  await api.ok("POST /v1/sessions/b/pause");
  world.advance(5);
  const expected = {
    "agentType=draft+OR+done": ["c"],
    "status=Active": ["a"],
    "status=paused": ["b"],
    "status=expired": ["c"],
    "userId=%C3%BC%231": ["a", "b"],
    "pipelineId=p": ["a", "c"],
    "pipelineId=p&userId=%C3%BC%231&status=active": ["a"],
    "metadata.plan=pro&metadata.n=1": ["a"],
    "metadata.a.b=true": ["b"],
    "metadata.plan=pro&status=paused": [],
    "metadata.__proto__=x": [],
  };
  for (const [query, found] of Object.entries(expected)) {
    expect(await ids(api, query), query).toEqual(found);
    expect(await ids(api, `${query}&sort=createdAt`), query).toEqual(found);
  }
});

test("a filtered page is filled from far down, and a pipeline is found without reading the rest", async () => {
  const world = await createWorld();
  await world.api.create("needle", { agentType: "rare", pipelineId: "p", userId: "busy" });
  world.advance(1);
  for (const n of range(310)) await world.api.create(`hay-${n}`, { userId: "busy" });

  const page = await world.api.ok("GET /v1/sessions?agentType=rare&limit=1");
  expect(page).toMatchObject({ items: [{ id: "needle" }], nextCursor: null });
  const ofUser = await ids(world.api, "userId=busy&limit=200");
  expect([new Set(ofUser).size, ofUser.at(-1)]).toEqual([311, "needle"]);

  world.main.calls.length = 0;
  expect(await ids(world.api, "pipelineId=p")).toEqual(["needle"]);
  expect(world.main.calls.map(({ name }) => name)).toEqual(["Query", "GetItem"]);
});

test("a damaged session is left out of every list, with a warning", async () => {
  const world = await createWorld();
  for (const id of ["a", "b", "c"]) await world.api.create(id, { userId: "u" });
  await world.putItem({ ...(await world.scan()).find(({ pk }) => pk === "S#acme#b"), doc: "{" });
  for (const query of ["limit=1", "limit=1&userId=u", "sort=createdAt"])
    expect(await ids(world.api, query), query).toEqual(["a", "c"]);
  expect(world.main.warnings.at(-1).error.message).toBe("The session b is damaged.");
});

test("a cursor is good only for the organization and the query that made it", async () => {
  const world = await createWorld();
  for (const id of ["a", "b"]) {
    await world.api.create(id);
    await world.api.save(id);
    await world.api.save(id);
  }
  const cursor = (await world.api.ok("GET /v1/sessions?limit=1")).nextCursor;
  const ofCheckpoints = (await world.api.ok("GET /v1/sessions/a/checkpoints?limit=1")).nextCursor;
  expect(await world.api.outcome(`GET /v1/sessions?limit=9&cursor=${cursor}`)).toBe("200");

  const other = await world.tenant("other");
  expect(await other.outcome(`GET /v1/sessions?cursor=${cursor}`)).toBe("400 invalid_request");
  await world.api.ok("DELETE /v1/sessions/a");
  await world.api.create("a");
  for (const path of [
    `?status=active&cursor=${cursor}`,
    `?sort=createdAt&cursor=${cursor}`,
    `?cursor=x${cursor}`,
    "?cursor=",
    `/b/checkpoints?cursor=${ofCheckpoints}`,
    `/a/checkpoints?cursor=${ofCheckpoints}`,
  ]) {
    expect((await world.api(`GET /v1/sessions${path}`)).json.errors, path).toMatchObject([
      { path: "cursor" },
    ]);
  }
});

test("checkpoints list newest first, or by step or tag, without snapshots", async () => {
  const { api } = await createWorld();
  await api.create("a");
  for (const n of range(5, 1)) {
    await api.save("a", {
      stateSnapshot: n,
      step: n % 2 ? "odd" : undefined,
      tags: n > 3 ? ["late"] : [],
    });
  }
  const seqs = async (query) =>
    (await api.all(`/v1/sessions/a/checkpoints?limit=2&${query}`)).map(({ seq }) => seq);
  expect(await seqs("")).toEqual([5, 4, 3, 2, 1]);
  expect(await seqs("order=asc")).toEqual([1, 2, 3, 4, 5]);
  expect(await seqs("step=odd")).toEqual([5, 3, 1]);
  expect(await seqs("step=step_4&tag=late")).toEqual([4]);
  expect(await seqs("tag=odd+OR+late")).toEqual([]);
});
