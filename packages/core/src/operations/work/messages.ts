import {
  BelayError,
  type Exact,
  type ListMessagesQuery,
  type Page,
  type RawJson,
  type SendMessageRequest,
  type SessionMessage,
} from "@belay/protocol";
import { collect } from "../../common/collections.ts";
import { type Candidate, Pager } from "../../common/paging.ts";
import { messageSeqOf, messageView, putMessage, readMessages } from "../../items/message.ts";
import { isCancellable, withMessage } from "../../items/sessions/turn-rules.ts";
import type { Item } from "../../table/items.ts";
import { homeOf } from "../../table/layout.ts";
import { withValues } from "../../table/values/blobs.ts";
import { Damage } from "../../table/values/damage.ts";
import { requireArchiveFor } from "../../writing/archive.ts";
import { commit } from "../../writing/commit.ts";
import type { Tenant } from "../../writing/context.ts";
import { readSession } from "../../writing/load.ts";
import type { Idempotency } from "../../writing/receipts.ts";
import { cancelChildren, cancelWithin } from "../sessions/cancel.ts";
import { createSession } from "../sessions/create.ts";
import { isGone } from "../sessions/gone.ts";

async function append(
  tenant: Tenant,
  sessionId: string,
  { message, whenBusy = "queue", create }: SendMessageRequest<RawJson>,
  idempotency: Idempotency | undefined,
): Promise<{ seq: number }> {
  const { session, made, isRepeat } = await commit(tenant, {
    sessionId,
    idempotency,
    async decide(attempt) {
      const { session, change, now } = attempt;
      if (create && create.agentType !== session.agentType) {
        const detail = `The session "${sessionId}" is of the agent type "${session.agentType}", not "${create.agentType}". Use another id.`;
        throw new BelayError("session_exists", detail);
      }
      // Users choose ids too, so one of them may have taken the id that was meant for another.
      if (create?.userId !== undefined && create.userId !== (session.userId ?? create.userId)) {
        const detail = `The session "${sessionId}" is another user's. Use another id.`;
        throw new BelayError("session_exists", detail);
      }
      let next = withMessage(session, whenBusy, now);
      const seq = next.work?.lastMessage as number;
      putMessage(change, { seq, message, createdAt: now });
      const interrupts = whenBusy === "interrupt" && isCancellable(session);
      if (interrupts)
        next = await cancelWithin(tenant, attempt, next, "A new message interrupted it.");
      return { next, made: { seq, cancelledAt: interrupts ? now : null } };
    },
  });
  if (made.cancelledAt !== null && !isRepeat)
    await cancelChildren(tenant, session, made.cancelledAt);
  return { seq: made.seq };
}

export async function sendMessage(
  tenant: Tenant,
  sessionId: string,
  request: SendMessageRequest<RawJson>,
  idempotency?: Idempotency,
): Promise<{ seq: number }> {
  requireArchiveFor(tenant, request.create);
  try {
    return await append(tenant, sessionId, request, idempotency);
  } catch (error) {
    if (!request.create || !isGone(error)) throw error;
    await createSession(tenant, {
      ...request.create,
      id: sessionId,
      start: "onMessage",
      ifExists: "return",
    });
    return append(tenant, sessionId, request, idempotency);
  }
}

export function listMessages(
  tenant: Tenant,
  sessionId: string,
  query: ListMessagesQuery,
): Promise<Page<Exact<SessionMessage>>> {
  return readSession(tenant, sessionId, async (session) => {
    const { table } = tenant;
    const home = homeOf(session);
    const pager = new Pager(query, "messages", home);
    const range = {
      afterSeq: Math.max(pager.afterSeq() ?? query.after ?? 0, session.work?.droppedMessages ?? 0),
      lastSeq: session.work?.lastMessage ?? 0,
    };

    async function* candidates(): AsyncGenerator<Candidate<Item>, void> {
      let seq = range.afterSeq;
      for await (const item of readMessages(table, home, range, pager.limit + 1)) {
        if (messageSeqOf(item) !== seq + 1) break;
        yield { position: String(++seq), item, bytes: item.size as number };
      }
      // It may still be landing, and then this is read again.
      if (seq < range.lastSeq) throw new Damage(`Message ${seq + 1} is missing`);
    }
    const { items, nextCursor } = await pager.fill(candidates());
    const pairs = await collect(withValues(table, home, items));
    return { items: pairs.map(([item, message]) => messageView(item, message)), nextCursor };
  });
}
