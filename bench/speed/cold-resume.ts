// Resuming a whole transcript on an instance with empty caches, against parsing and writing it.

import type { ResumedSession } from "@belay/protocol";
import { BenchError } from "../bench-error.ts";
import { deploy } from "../deployment.ts";
import { replay } from "../replay.ts";
import type { Rig } from "../rig.ts";
import { APPEND } from "../scenarios.ts";
import { type Comparison, compare, timed } from "../timing.ts";
import { conversationAt, type Transcript } from "../transcripts/transcript.ts";

export async function coldResume({ endpoint }: Rig, transcript: Transcript): Promise<Comparison> {
  const deployment = await deploy(endpoint);
  let id = "";
  for await (const step of replay(deployment, APPEND, transcript)) id = step.checkpoint.sessionId;
  const conversation = conversationAt(transcript, transcript.messages.length);

  async function resume(): Promise<number> {
    const instance = deployment.startInstance();
    const request = new Request(`http://127.0.0.1/v1/sessions/${id}/resume`, {
      method: "POST",
      headers: { authorization: `Bearer ${deployment.apiKey}` },
    });
    let answer = new ArrayBuffer(0);
    const ms = await timed(async () => {
      answer = await (await instance.fetch(request)).arrayBuffer();
    });
    instance.close();
    const { checkpoint }: ResumedSession = JSON.parse(Buffer.from(answer).toString());
    if (JSON.stringify(checkpoint?.conversationSnapshot) !== conversation) {
      throw new BenchError("A resume gave another conversation than was saved.");
    }
    return ms;
  }
  return compare(40, resume, () => timed(() => JSON.stringify(JSON.parse(conversation))));
}
