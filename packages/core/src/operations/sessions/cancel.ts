import {
  type AgentSession,
  type CancelRequest,
  type Exact,
  PARENT_CANCELLED,
} from "@belay/protocol";
import { inBatches } from "../../common/collections.ts";
import { childPrefix, childView } from "../../items/child.ts";
import type { Session, SessionHead } from "../../items/sessions/session.ts";
import { cancel, isCancellable } from "../../items/sessions/turn-rules.ts";
import { isFinished } from "../../items/sessions/waking.ts";
import { type ChildrenTicket, type SessionTicket, ticketItem } from "../../items/tickets.ts";
import { homeOf, PREFIX } from "../../table/layout.ts";
import { LONG_WORK_MS } from "../../table/table.ts";
import { audit } from "../../writing/audit.ts";
import { commit, type Try } from "../../writing/commit.ts";
import type { Context, Tenant } from "../../writing/context.ts";
import type { Idempotency } from "../../writing/receipts.ts";
import { isGone } from "./gone.ts";
import { newRunId } from "./publish.ts";
import { sessionView } from "./view.ts";

const CHILDREN_AT_ONCE = 8;

function childrenTicket(
  { organizationId, uid, work }: SessionHead,
  due: number,
): ChildrenTicket | undefined {
  return work?.hasChildren
    ? { kind: "children", organizationId, uid, turn: work.turn, due }
    : undefined;
}

/** Cancels `session` within a commit. Its children follow by their ticket, or sooner by `cancelChildren`. */
export async function cancelWithin(
  tenant: Tenant,
  attempt: Try,
  session: Session,
  reason: string | undefined,
): Promise<Session> {
  const next = cancel(session, reason, newRunId(), attempt.now);
  const ticket = childrenTicket(session, attempt.now);
  if (ticket) attempt.change.put(ticketItem(ticket));
  await audit(tenant, attempt, next, ["session.cancelled"], { reason, turn: session.work?.turn });
  return next;
}

/** Cancels now the children of a session that was cancelled at `at`. */
export async function cancelChildren(
  tenant: Tenant,
  session: SessionHead,
  at: number,
): Promise<void> {
  const ticket = childrenTicket(session, at);
  if (!ticket) return;
  try {
    if (await sweepChildren(tenant, ticket, tenant.table.timeBox(LONG_WORK_MS)))
      await tenant.table.deleteMany([ticketItem(ticket)]);
  } catch (error) {
    tenant.warn("Children were left to cancel later", error);
  }
}

async function cancelChild(tenant: Tenant, sessionId: string, parentUid: string): Promise<void> {
  try {
    const { session, made } = await commit<number | null>(tenant, {
      sessionId,
      async decide(attempt) {
        const { session, now } = attempt;
        if (session.parent?.uid !== parentUid || isFinished(session)) return { made: null };
        return {
          next: await cancelWithin(tenant, attempt, session, PARENT_CANCELLED),
          made: now,
        };
      },
    });
    if (made !== null) await cancelChildren(tenant, session, made);
  } catch (error) {
    if (!isGone(error)) throw error;
  }
}

/** Cancels a turn's children, or all of a deleted session's. Returns false if time ran out. */
export async function sweepChildren(
  context: Context,
  ticket: ChildrenTicket | SessionTicket,
  hasTime: () => boolean,
): Promise<boolean> {
  // Children follow their parent, even where the caller's token names only that.
  const { organizationId } = ticket;
  const tenant = { keyId: "belay", ...context, organizationId, user: undefined };
  const links = context.table.query({
    partition: homeOf(ticket),
    prefix: ticket.kind === "children" ? childPrefix(ticket.turn) : PREFIX.child,
  });
  for await (const batch of inBatches(links, CHILDREN_AT_ONCE)) {
    if (!hasTime()) return false;
    await Promise.all(batch.map((link) => cancelChild(tenant, childView(link).id, ticket.uid)));
    // So that the next sweep starts where this one stops.
    if (ticket.kind === "session") await context.table.deleteMany(batch);
  }
  return true;
}

export async function cancelSession(
  tenant: Tenant,
  sessionId: string,
  { reason }: CancelRequest,
  idempotency?: Idempotency,
): Promise<Exact<AgentSession>> {
  const { session, made, isRepeat } = await commit<number | null>(tenant, {
    sessionId,
    idempotency,
    async decide(attempt) {
      const { session, now } = attempt;
      if (!isCancellable(session) && !isFinished(session)) return { made: null };
      return { next: await cancelWithin(tenant, attempt, session, reason), made: now };
    },
  });
  if (made !== null && !isRepeat) await cancelChildren(tenant, session, made);
  return sessionView(session, tenant.now());
}
