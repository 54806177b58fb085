// The time of adding one message to a conversation of 900 KB, against one of 10 KB.

import type { Rig } from "../rig.ts";
import { type Comparison, compare, timed } from "../timing.ts";
import type { Transcript } from "../transcripts/transcript.ts";
import { messagesOf, takeBytes } from "./material.ts";

const APPENDS_A_ROUND = 20;
const MESSAGE = { role: "user", content: "Run the tests again, and tell me what still fails." };

/** `appendMessages` sends the message. `handle` gives the SDK the whole conversation. */
export type Way = "appendMessages" | "handle";

export function appendTimes({ belay }: Rig, transcript: Transcript, way: Way): Promise<Comparison> {
  async function meanAppendAt(bytes: number): Promise<number> {
    const messages = takeBytes(messagesOf(transcript), bytes);
    const handle = await belay.start({ agentType: "bench" });
    await handle.checkpoint({ messages });
    const ms = await timed(async () => {
      for (let count = 0; count < APPENDS_A_ROUND; count++) {
        messages.push({ ...MESSAGE });
        const request = { expectedVersion: handle.version + count, appendMessages: [MESSAGE] };
        if (way === "handle") await handle.checkpoint({ messages });
        else await belay.checkpoints.save(handle.id, request);
      }
    });
    return ms / APPENDS_A_ROUND;
  }
  return compare(
    15,
    () => meanAppendAt(900_000),
    () => meanAppendAt(10_000),
  );
}
