import { RawJson } from "@belay/protocol";
import { lastEventSeq, putEvents } from "../items/event.ts";
import type { Session } from "../items/sessions/session.ts";
import type { Try } from "./commit.ts";
import type { Tenant } from "./context.ts";

/** Records a change to the session in the transaction that makes it. */
export async function audit(
  tenant: Tenant,
  { session, change, now }: Try,
  next: Session,
  types: string[],
  facts: object = {},
): Promise<void> {
  const concernsPause = session.status === "paused" || next.status === "paused";
  const data = RawJson.of({
    from: session.status,
    to: next.status,
    version: next.version,
    pauseId: concernsPause ? next.pause?.id : undefined,
    leaseOwner: next.lease?.owner,
    ...facts,
  });
  const added = types.map((type) => ({ type, data, keyId: tenant.keyId, createdAt: now }));
  putEvents(change, await lastEventSeq(tenant.table, change.home), added);
}
