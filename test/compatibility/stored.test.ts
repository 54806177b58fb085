import { describe, expect, test } from "vitest";
import { engineEndpoint } from "../support/engine.ts";
import { comparable } from "./stored/answers.ts";
import { ADMIN_KEY } from "./stored/deployment.ts";
import { dumpTables } from "./stored/dump.ts";
import { readFixture, requireNewRelease, storedReleases } from "./stored/fixture.ts";
import { EVERY_KIND, kindsIn, UNRELEASED_KINDS } from "./stored/kinds.ts";
import { makeFixture } from "./stored/make.ts";
import { openFixture } from "./stored/open.ts";

const YEAR_SECONDS = 365 * 86_400;
const NEXT = "the next release";
const next = await makeFixture(engineEndpoint());

async function open(fixture) {
  const deployment = await openFixture(fixture);
  return { deployment, api: deployment.as(fixture.keys.write) };
}

async function expectAnswers(deployment, exchanges) {
  expect(exchanges).not.toEqual([]);
  for (const { request, answer } of exchanges) {
    expect(comparable(await deployment.send(request)), request.route).toMatchObject(answer);
  }
}

/** Cleanup comes back to most things, and to an idle namespace twice. */
async function cleanUp(deployment, seconds) {
  for (const wait of [seconds, 600, 600]) {
    deployment.now += wait * 1000;
    expect(await deployment.as(ADMIN_KEY)("POST /v1/admin/cleanup")).toMatchObject({ done: true });
  }
  expect(deployment.warnings).toEqual([]);
}

test("the fixtures hold every kind of item that was released", () => {
  const rows = storedReleases().flatMap((release) => readFixture(release).rows);
  expect(kindsIn(rows)).toEqual(EVERY_KIND.filter((kind) => !UNRELEASED_KINDS.includes(kind)));
});

test("the next fixture will hold every kind of item", () => {
  expect(kindsIn(next.rows)).toEqual(EVERY_KIND);
});

test.each(storedReleases())("the fixture of %s is never generated again", (release) => {
  expect(() => requireNewRelease(release)).toThrow("Name a new release");
});

describe.each([...storedReleases(), NEXT])("what %s stored", (release) => {
  const fixture = release === NEXT ? next : readFixture(release);
  const hasWork = kindsIn(fixture.rows).includes("endpoint");
  /** Endpoints and seats belong to no organization. */
  const isOfNobody = (row) => /^(W#endpoints|J#cleanup|V#\d+)$/.test(row.item.pk.S);
  const about = (...topics) => fixture.exchanges.filter(({ topic }) => topics.includes(topic));
  const historyReads = about("reads").filter(({ request }) =>
    /history\/(checkpoints(\/\d+)?|steps|verify)$/.test(request.route),
  );

  test("opens whole, to the old API keys, and can be searched", async () => {
    const { deployment } = await open(fixture);
    await expectAnswers(deployment, about("reads", "keys", "search"));
  });

  test("answers old idempotency keys, and applies nothing again", async () => {
    const { deployment } = await open(fixture);
    await expectAnswers(deployment, about("repeats"));
    await expectAnswers(deployment, historyReads);
  });

  test("is found wanting when its parts are gone", async () => {
    const rows = fixture.rows.filter((row) => !kindsIn([row]).includes("part"));
    const { deployment } = await open({ ...fixture, rows });
    await expect(expectAnswers(deployment, historyReads)).rejects.toThrow("to match object");
  });

  test("carries on", async () => {
    const { api } = await open(fixture);
    const waiting = await api("GET /v1/sessions/waiting");
    await api("POST /v1/sessions/waiting/respond", { pauseId: waiting.pause.id, response: 1 });
    for (const id of ["waiting", "answered"]) await api(`POST /v1/sessions/${id}/resume`);
    await api("POST /v1/sessions/failed/resume", { retryFailed: true });
    await expect(api("POST /v1/sessions/leased/resume")).rejects.toThrow("409");
    const { runId } = await api("GET /v1/sessions/leased");
    await api("POST /v1/sessions/leased/heartbeat", { runId });

    for (const { id, version, runId } of (await api("GET /v1/sessions?status=active")).items) {
      const path = `/v1/sessions/${id}`;
      const latest = () => api(`GET ${path}/checkpoints/latest`);
      const before = (await api(`GET ${path}/checkpoints`)).items.length ? await latest() : {};
      const step = { expectedVersion: version, runId, appendMessages: ["Onwards"] };
      await api(`POST ${path}/checkpoints`, step);
      await api(`POST ${path}/prune`, { keepLast: 1, runId });
      const after = await latest();
      expect([after.stateSnapshot, after.conversationSnapshot], id).toEqual([
        before.stateSnapshot ?? null,
        [...(before.conversationSnapshot ?? []), "Onwards"],
      ]);
      expect(await api(`POST ${path}/verify`), id).toMatchObject({ ok: true });
    }

    const path = "/v1/sessions/history";
    const { items: events } = await api(`GET ${path}/events`);
    const added = await api(`POST ${path}/events`, { events: [{ type: "later" }] });
    expect(added.items[0].seq).toBe(events.length + 1);
    const redo = (key) => api(`PUT /v1/sessions/rewound/steps/${key}`, { value: "again" });
    expect((await redo("turn-1")).value).toBe("again");
    const sameKey = { expectedVersion: "any", namespace: "tool", key: "b" };
    const { checkpoint } = await api(`POST ${path}/checkpoints`, sameKey);
    const withKey = await api(`GET ${path}/checkpoints?key=b`);
    expect(withKey.items).toMatchObject([{ seq: checkpoint.seq, parentSeq: 6 }]);

    const record = { value: "new", embedding: [1, 0.1, 0, 0], expectedVersion: 1 };
    await api("PUT /v1/memory/facts/records/large", record);
    const hits = await api("POST /v1/memory/facts/search", { embedding: [1, 0, 0, 0] });
    expect(hits.items.map(({ key }) => key)).toEqual(["north", "large", "east"]);
  });

  test.runIf(hasWork)("wakes what workers run, and no copy", async () => {
    const { deployment, api } = await open(fixture);
    const claim = async () => {
      const lease = { owner: "new", seconds: 60 };
      const { items } = await api("POST /v1/work/claim", {
        agentTypes: ["test", "job"],
        lease,
        max: 50,
      });
      return items.map(({ session }) => session.id).sort();
    };
    await deployment.as(ADMIN_KEY)("POST /v1/admin/cleanup");
    expect(await claim()).toEqual(["called", "parent-child"]);
    for (const id of ["called", "parent-child"]) await api(`POST /v1/sessions/${id}/complete`);
    deployment.now += 86_400 * 1000;
    expect(await claim()).toEqual(["chat", "held", "parent", "timer"]);
  });

  test.runIf(fixture.files)("finishes an archive that was under way, and restores", async () => {
    const { deployment, api } = await open(fixture);
    await deployment.as(ADMIN_KEY)("POST /v1/admin/cleanup");
    const { items } = await api("GET /v1/archive?userId=grace");
    expect(items.map(({ sessionId }) => sessionId)).toEqual(["sealed", "archived"]);
    for (const { id, sessionId } of items) {
      await api(`POST /v1/archive/${id}/restore`);
      const state = await api(`GET /v1/sessions/${sessionId}/checkpoints/latest/state`);
      expect(state).toEqual({ id: sessionId });
    }
  });

  test("keeps its deadlines", async () => {
    const { deployment, api } = await open(fixture);
    deployment.now += 3600 * 1000;
    expect(await api("GET /v1/sessions/expired")).toMatchObject({ status: "expired" });
    expect((await api("GET /v1/sessions?stalled=true")).items).toMatchObject([{ id: "leased" }]);
    await expect(api("GET /v1/memory/facts/records/east")).rejects.toThrow("404");
  });

  test("finishes an import that was under way", async () => {
    const { deployment, api } = await open(fixture);
    const path = `/v1/imports/${fixture.importId}`;
    const { receivedBytes } = await api(`GET ${path}`);
    const rest = Buffer.from(fixture.exportFile).subarray(receivedBytes).toString();
    await api(`PUT ${path}?offset=${receivedBytes}`, rest);
    await api("DELETE /v1/sessions/history");
    await api(`POST ${path}/commit`);
    await expectAnswers(deployment, historyReads.map(asImported));
  });

  test("imports from its export file, and verifies", async () => {
    const rows = fixture.rows.filter((row) => kindsIn([row]).includes("API key"));
    const { deployment, api } = await open({ ...fixture, rows });
    await api("POST /v1/sessions/import", fixture.exportFile);
    const others = about("reads").filter(({ request }) =>
      /history(\/events)?$/.test(request.route),
    );
    await expectAnswers(deployment, [...historyReads, ...others].map(asImported));
  });

  test("leaves nothing once it is deleted or has expired", async () => {
    const { deployment, api } = await open(fixture);
    for (const { id, expiresAt } of (await api("GET /v1/sessions")).items) {
      if (expiresAt === null) await api(`DELETE /v1/sessions/${id}`);
    }
    for (const key of ["north", "short", "large"]) {
      await api(`DELETE /v1/memory/facts/records/${key}`);
    }
    await cleanUp(deployment, YEAR_SECONDS);
    for (const { id } of (await api("GET /v1/archive")).items)
      await api(`DELETE /v1/archive/${id}`);
    await cleanUp(deployment, 600);
    expect(deployment.archive.stored.size).toBe(0);
    const left = (await dumpTables(deployment)).filter((row) => !isOfNobody(row));
    // The table's TTL removes an organization's last rate counter.
    expect(kindsIn(left)).toEqual(["API key", "rate counter", "tombstone"]);
  });

  test("leaves nothing once its organization is erased", async () => {
    const { deployment } = await open(fixture);
    await deployment.as(ADMIN_KEY)("DELETE /v1/admin/organizations/acme");
    await cleanUp(deployment, 600);
    const left = (await dumpTables(deployment)).filter((row) => !isOfNobody(row));
    // The key is the service key, which belongs to no organization.
    expect(left.flatMap((row) => kindsIn([row]))).toEqual(["API key", "tombstone", "tombstone"]);
  });
});

/** An exchange without what an import gives anew. */
function asImported(exchange) {
  const isNew = (name) => ["uid", "runId", "storedBytes"].includes(name);
  return JSON.parse(JSON.stringify(exchange, (name, value) => (isNew(name) ? undefined : value)));
}
