// What a program is given: a client, and effects that are counted and can stop the worker.

import { setTimeout } from "node:timers/promises";
import { Belay } from "@belay/client";

/** The worker stops, as in a crash, inside the effect `stopAt`. The effect `failAt` throws. */
export function workerOn(deployment, apiKey, id, { stopAt, failAt } = {}) {
  const belay = new Belay({
    url: "http://127.0.0.1/",
    apiKey,
    fetch(url, init) {
      // So that records carry the order in which they were made, as real ones do.
      deployment.now += 10;
      return deployment.fetch(url, init);
    },
  });
  const stop = new AbortController();
  const options = { id, agentType: "fixture", signal: stop.signal };
  const worker = {
    belay,
    id,
    options,
    /** The effects that ran to their end, or threw, in order. */
    effects: [],
    idempotencyKeys: {},
    run: (fn, more = {}) => belay.run({ ...options, ...more }, fn),
    /** A step's function, which gives `result`, or throws it if it is an error. */
    effect: (name, result?) => async (step?) => {
      worker.idempotencyKeys[name] = step?.idempotencyKey;
      if (name === stopAt) {
        stop.abort(new Error("The worker has stopped."));
        return new Promise(() => {});
      }
      worker.effects.push(name);
      if (name === failAt) throw new Error(`${name} is down`);
      if (result instanceof Error) throw result;
      return result;
    },
    /** Runs `agents` until `waits` lists what each of their sessions waits for, or its status. */
    async workUntil(agents, ...waits) {
      const ending = new AbortController();
      const { signal } = ending;
      const working = belay.work(agents, { signal, onError: (error) => ending.abort(error) });
      const waiting = async () => {
        const lists = agents.map(({ name }) => belay.sessions.list({ agentType: name }).toArray());
        const sessions = (await Promise.all(lists)).flat();
        return sessions.map(({ status, work }) => work.waitingFor ?? status).sort();
      };
      try {
        while (String(await waiting()) !== String(waits.toSorted())) {
          signal.throwIfAborted();
          await setTimeout(20);
        }
      } finally {
        ending.abort();
        await working;
      }
    },
    async answer(response) {
      const { pause } = await belay.sessions.get(id);
      await belay.sessions.respond(id, { pauseId: pause.id, response });
    },
  };
  return worker;
}
