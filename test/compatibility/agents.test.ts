import { loadMessages } from "@belay/client/ai";
import { describe, expect, test } from "vitest";
import { linesOf } from "../ai/support.ts";
import { chat, DRYING_SECONDS, delivery, RESERVED_AT, refunds } from "./programs/agents.ts";
import { workerOn } from "./programs/worker.ts";
import { readDeployment, storedReleases } from "./stored/fixture.ts";
import { openFixture } from "./stored/open.ts";

describe.each(storedReleases("agents"))("what the defined agents of %s left", (release) => {
  const fixture = readDeployment("agents", release);

  /** A new worker, and the effects of the release's. */
  async function takeOver(id) {
    const deployment = await openFixture(fixture);
    const worker = workerOn(deployment, fixture.key, id);
    return { deployment, worker, belay: worker.belay, before: fixture.programs[id].effects };
  }

  test("a task goes on once its child has slept", async () => {
    const { deployment, worker, belay, before } = await takeOver("delivery");
    const claim = { agentTypes: ["deliver", "pack"], lease: { owner: "early", seconds: 30 } };
    expect(await deployment.as(fixture.key)("POST /v1/work/claim", claim)).toEqual({ items: [] });

    deployment.now += DRYING_SECONDS * 1000;
    await worker.workUntil(delivery(worker), "completed", "completed");
    expect(await belay.result("delivery")).toStrictEqual({
      reservedAt: RESERVED_AT,
      price: 40n,
      parcel: "labelled boxed kite",
      stock: 9,
    });
    expect(before).toEqual(["reserve", "price", "wrap"]);
    expect(worker.effects).toEqual(["label", "ship"]);
  });

  test("a conversation takes the answer to its old pause, and then its queued message", async () => {
    const { worker, belay, before } = await takeOver("refunds");
    expect(await belay.sessions.get("refunds")).toMatchObject({
      work: { waitingFor: "response", turn: 2 },
      pause: { request: { amount: 30 } },
    });
    await worker.answer("approved");
    await worker.workUntil(refunds(worker), "message");
    expect(await belay.checkpoints.get("refunds", "latest")).toMatchObject({
      stateSnapshot: { balance: 58 },
      conversationSnapshot: [
        ...["asked 5", "paid 5, unasked"],
        ...["asked 30", "paid 30, approved"],
        ...["asked 7", "paid 7, unasked"],
      ],
    });
    expect(before).toEqual(["quote 5", "pay 5", "quote 30"]);
    expect(worker.effects).toEqual(["pay 30", "quote 7", "pay 7"]);
  });

  test("a reply of streamTurn runs only its approved tool, and the next one follows", async () => {
    const { worker, belay, before } = await takeOver("chat");
    const lines = async () => linesOf(await loadMessages(belay, "chat"));
    expect(await lines()).toEqual([
      "Refund me",
      'Looking|[quote "quote 40"]|[refund approval-requested]',
      "Thanks",
    ]);
    await worker.answer(true);
    await worker.workUntil(chat(worker), "message");
    expect(await lines()).toEqual([
      "Refund me",
      'Looking|[quote "quote 40"]|[refund "refund 40"]|quote 40, refund 40',
      "Thanks",
      "quote 40, refund 40",
    ]);
    expect(before).toEqual(["model after user", "quote"]);
    expect(worker.effects).toEqual(["refund", "model after tool", "model after user"]);
  });
});
