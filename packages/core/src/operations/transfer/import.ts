// An import is a draft that is filled from an export file, and published once the file is whole.

import { BelayError, concatBytes, type SessionImport } from "@belay/protocol";
import { isoTime } from "../../common/time.ts";
import { deadline } from "../../items/sessions/expiry.ts";
import { newSession } from "../../items/sessions/rules.ts";
import { draftId, type Session } from "../../items/sessions/session.ts";
import { asCopy } from "../../items/sessions/waking.ts";
import { homeOf } from "../../table/layout.ts";
import { LONG_WORK_MS } from "../../table/table.ts";
import type { Tenant } from "../../writing/context.ts";
import { readSession } from "../../writing/load.ts";
import type { Idempotency } from "../../writing/receipts.ts";
import { deleteSession } from "../sessions/delete.ts";
import { openDraft, withContentOf } from "../sessions/drafts.ts";
import { isGone } from "../sessions/gone.ts";
import { type Built, type Creation, newIdentity, publishSession } from "../sessions/publish.ts";
import { faultAtLine, parseLine } from "./line-faults.ts";
import { NO_PROGRESS, type Progress } from "./line-reader.ts";
import { type LineParser, parseTime } from "./lines.ts";
import {
  importNotFound,
  type Piece,
  progressItem,
  readProgress,
  takePiece,
  wholeLines,
} from "./pieces.ts";

/** How long an import waits for its next piece. */
const IDLE_SECONDS = 3600;
const LINE_BREAK = Uint8Array.of(0x0a);

function importView(draft: Session, receivedBytes: number): SessionImport {
  return { id: draft.uid, receivedBytes, expiresAt: isoTime(draft.expiresAt as number) };
}

/** Speaks of the import, where the refusal would have named its draft. */
function asImport<T>(id: string, work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    throw isGone(error) ? importNotFound(id) : error;
  });
}

export async function beginImport(
  tenant: Tenant,
  owner?: Pick<Session, "userId" | "userEra">,
): Promise<SessionImport> {
  const blank = newSession(newIdentity(tenant, undefined), { agentType: "import" }, tenant.now());
  const draft = await openDraft(tenant, { ...blank, ...owner }, IDLE_SECONDS);
  await tenant.table.putMany([progressItem(homeOf(draft), NO_PROGRESS)]);
  return importView(draft, 0);
}

function readImport(tenant: Tenant, id: string): Promise<{ draft: Session; progress: Progress }> {
  const read = readSession(tenant, draftId(id), async (draft) => ({
    draft,
    progress: await readProgress(tenant, id),
  }));
  return asImport(id, read);
}

export async function getImport(tenant: Tenant, id: string): Promise<SessionImport> {
  const { draft, progress } = await readImport(tenant, id);
  return importView(draft, progress.receivedBytes);
}

export async function uploadImport(
  tenant: Tenant,
  id: string,
  piece: Piece,
): Promise<SessionImport> {
  const { draft, receivedBytes } = await asImport(
    id,
    takePiece(tenant, id, piece, tenant.table.timeBox(LONG_WORK_MS)),
  );
  return importView(draft, receivedBytes);
}

export async function abandonImport(
  tenant: Tenant,
  id: string,
): Promise<{ id: string; deleted: true }> {
  await readProgress(tenant, id);
  await asImport(id, deleteSession(tenant, draftId(id), {}));
  return { id, deleted: true };
}

function incomplete({ lines }: Progress): BelayError {
  return new BelayError(
    "invalid_request",
    `The export stops after ${lines} lines, before its end line. Send the rest, or export it again.`,
  );
}

export async function finishedImport(tenant: Tenant, importId: string, id: string): Promise<Built> {
  const { draft, progress } = await readImport(tenant, importId);
  if (!progress.outward || !progress.hasEnded) throw incomplete(progress);
  const { ttlSeconds, expiry, hold } = progress.outward;
  const now = tenant.now();
  const exported = parseTime(progress.outward.expiresAt);
  // A deadline that has passed starts afresh, or an old backup could never be read.
  const expiresAt =
    exported === null || exported > now ? exported : deadline(hold?.ttlSeconds ?? ttlSeconds, now);
  const session = withContentOf(draft, { id, ttlSeconds, expiry, expiresAt, hold });
  return { session: asCopy(session), draft };
}

/** Publishes the import under `id`, or under the id in the file. It can safely be repeated. */
export async function commitImport(
  tenant: Tenant,
  importId: string,
  { id, parse }: { id?: string | undefined; parse: LineParser },
  idempotency?: Idempotency,
): Promise<Creation> {
  const progress = await readProgress(tenant, importId);
  // An editor may have dropped the last line break.
  if (progress.remainder)
    await uploadImport(tenant, importId, {
      offset: progress.receivedBytes,
      bytes: LINE_BREAK,
      parse,
    });
  const sessionId = id ?? progress.outward?.id;
  if (sessionId === undefined) throw incomplete(progress);
  const build = (): Promise<Built> => finishedImport(tenant, importId, sessionId);
  return publishSession(tenant, { id: sessionId, uid: importId, build }, idempotency);
}

function exportedId(file: Uint8Array, parse: LineParser): string {
  let lines = 0;
  for (const { line } of wholeLines(file)) {
    if (line.length === 0) continue;
    try {
      lines++;
      const parsed = parseLine(parse, line, lines);
      if (parsed.type === "session") return parsed.id;
    } catch (error) {
      throw faultAtLine(lines, error);
    }
  }
  throw incomplete({ ...NO_PROGRESS, lines });
}

/** Imports a file that fits in one request. */
export function importSession(
  tenant: Tenant,
  { id, file, parse }: { id?: string | undefined; file: Uint8Array; parse: LineParser },
  idempotency?: Idempotency,
): Promise<Creation> {
  const bytes = concatBytes([file, LINE_BREAK]);
  const sessionId = id ?? exportedId(bytes, parse);
  let built: Built | undefined;

  async function load(): Promise<Built> {
    const { id: importId } = await beginImport(tenant);
    try {
      const hasTime = tenant.table.timeBox(Infinity);
      const { receivedBytes } = await takePiece(
        tenant,
        importId,
        { offset: 0, bytes, parse },
        hasTime,
      );
      if (receivedBytes === bytes.length) return await finishedImport(tenant, importId, sessionId);
      throw new BelayError(
        "too_large",
        "The export takes too long for one request. Send it in pieces to /v1/imports.",
      );
    } catch (error) {
      await abandonImport(tenant, importId).catch((cause: unknown) =>
        tenant.warn("A failed import was left to cleanup", cause),
      );
      throw error;
    }
  }

  async function build(): Promise<Built> {
    built ??= await load();
    return built;
  }
  return publishSession(tenant, { id: sessionId, build }, idempotency);
}
