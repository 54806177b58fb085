// The same session behind `belay.run`, the server and the engine, with the faults on the wire.

import { isBelayError } from "@belay/client";
import { clientOf } from "../support/sdk.ts";
import { ServiceError } from "./interpret.ts";

const LEASE_SECONDS = 600;

/** Tells the witness, once, of each entry that a request has stored, alone or with a checkpoint. */
export function stepNoter(witness) {
  const noted = new Set();
  return ({ steps = [], stepsAfter = [] }) => {
    for (const { key, value, metadata } of [...steps, ...stepsAfter]) {
      const entry = JSON.stringify([key, value, metadata]);
      if (!noted.has(entry)) witness.stored(JSON.stringify(value), metadata);
      noted.add(entry);
    }
  };
}

export async function savedAs(id, checkpoints) {
  const latest = await checkpoints.get(id).catch((error) => {
    if (!isBelayError(error, "not_found")) throw error;
  });
  return latest && { state: latest.stateSnapshot, messages: latest.conversationSnapshot };
}

export function servedSession(world, { seed, witness, nextFault }) {
  const id = `program-${seed}`;
  const { sessions, checkpoints } = clientOf(world).belay;
  const noteSteps = stepNoter(witness);
  const takeAway = {
    "lost lease": () => sessions.resume(id, { force: true }),
    paused: () => sessions.pause(id, {}),
  };

  function faultyClient(crash, inFlight) {
    const { belay, wire } = clientOf(world);
    let refusalsLeft = 0;
    async function deliver({ route, body }, send) {
      const fault = /^(POST|PUT) \/v1\/sessions\//.test(route) ? nextFault() : undefined;
      if (fault === "outage") refusalsLeft = 2;
      if (fault === "crash before") crash.abort("crashed");
      // Refused if the session is not active just now.
      await takeAway[fault]?.().catch((error) => {
        if (!isBelayError(error, "invalid_transition", "awaiting_response")) throw error;
      });
      if (crash.signal.aborted || refusalsLeft-- > 0) throw new TypeError("fetch failed");
      const response = await send();
      if (response.ok && body) noteSteps(JSON.parse(body));
      if (fault === "crash after") crash.abort("crashed");
      if (crash.signal.aborted || fault === "lost reply") throw new TypeError("fetch failed");
      return response;
    }
    wire.intercept = (request, send) => {
      inFlight.push(deliver(request, send));
      return inFlight.at(-1);
    };
    return belay;
  }

  return {
    async work(options, fn) {
      const [crash, inFlight] = [new AbortController(), []];
      const belay = faultyClient(crash, inFlight);
      let thrown: unknown;
      const watched = (run) =>
        fn(run).catch((error) => {
          if (error instanceof ServiceError || error instanceof AggregateError) thrown = error;
          throw error;
        });
      const settings = { id, agentType: "program", ttlSeconds: null, leaseSeconds: LEASE_SECONDS };
      const end = await belay.run({ ...options, ...settings, signal: crash.signal }, watched).then(
        (result) => ({ result }),
        (error) => ({ error }),
      );
      await Promise.allSettled(inFlight);
      if ("result" in end) return end;
      const { status, pause } = await sessions.get(id);
      if (status === "failed") return { error: thrown ?? end.error };
      if (pause?.awaitingResponse)
        await sessions.respond(id, { pauseId: pause.id, response: witness.answer(pause.request) });
      world.advance(LEASE_SECONDS + 1);
      // Its failure could not be stored, so the next worker comes to it again.
      if (end.error === thrown) return undefined;
      throw end.error;
    },
    saved: () => savedAs(id, checkpoints),
  };
}
