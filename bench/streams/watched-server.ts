// A real `belay serve` whose reads are counted on their way to the engine.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request as forward } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { sum } from "../meter.ts";
import { addressOf, type Rig } from "../rig.ts";

const READ = /\.(GetItem|BatchGetItem|Query)$/;
/** The server's own timers read the queues and the tickets, with viewers or without. */
const OF_A_TIMER = /"S":"[WT]#/;

export interface WatchedServer {
  url: string;
  readUnits(): number;
  /** The most that the process has held, as Linux tells it. */
  peakMb(): number;
  stop(): Promise<void>;
}

export async function startWatchedServer(rig: Rig, program: string): Promise<WatchedServer> {
  let readUnits = 0;
  const proxy = createServer(async (request, response) => {
    const body = await buffer(request);
    const isCounted =
      READ.test(String(request.headers["x-amz-target"])) && !OF_A_TIMER.test(String(body));
    forward(rig.endpoint, { method: "POST", headers: request.headers }, async (reply) => {
      const answer = await buffer(reply);
      const used: { CapacityUnits: number }[] = isCounted
        ? [JSON.parse(String(answer)).ConsumedCapacity].flat()
        : [];
      readUnits += sum(used, ({ CapacityUnits }) => CapacityUnits);
      response.writeHead(reply.statusCode as number, reply.headers).end(answer);
    })
      .on("error", (error) => response.destroy(error))
      .end(body);
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  const BELAY_DYNAMODB_ENDPOINT = `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
  const server = spawn(process.execPath, [program, "serve", "--port", "0"], {
    env: { ...rig.environment("belay"), BELAY_DYNAMODB_ENDPOINT },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(server, "exit");
  const kill = (): boolean => server.kill("SIGKILL");
  process.once("exit", kill);
  return {
    url: await addressOf(server),
    readUnits: () => readUnits,
    peakMb(): number {
      const kib = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${server.pid}/status`, "utf8"))?.[1];
      return (Number(kib) * 1024) / 1e6;
    },
    async stop(): Promise<void> {
      process.off("exit", kill);
      kill();
      await exited;
      proxy.close();
    },
  };
}
