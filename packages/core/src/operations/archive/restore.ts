// A restore is an import that the server feeds itself. The record names that import, so the same
// request, sent again, carries on where the last one stopped.

import { gunzipSync } from "node:zlib";
import { BelayError, hasCode, type RestoreProgress, type RestoreRequest } from "@belay/protocol";
import { randomId } from "../../common/ids.ts";
import {
  type Archive,
  archiveItem,
  archiveKey,
  fileNames,
  type Piece,
} from "../../items/archive.ts";
import { withTtl } from "../../items/sessions/expiry.ts";
import { decoding } from "../../table/values/damage.ts";
import { readArchive, withFiles } from "../../writing/archive.ts";
import type { Tenant } from "../../writing/context.ts";
import type { Idempotency } from "../../writing/receipts.ts";
import { isGone } from "../sessions/gone.ts";
import { type Built, type Creation, publishSession } from "../sessions/publish.ts";
import { beginImport, finishedImport, getImport } from "../transfer/import.ts";
import type { LineParser } from "../transfer/lines.ts";
import { takePiece } from "../transfer/pieces.ts";
import { archiveNotFound } from "./delete.ts";

/** Leaves a request the time for one more piece, and to publish. */
const RESTORE_MS = 35_000;

class Unfinished extends Error {
  readonly progress: RestoreProgress;

  constructor(progress: RestoreProgress) {
    super("The restore needs another request.");
    this.progress = progress;
  }
}

async function wholeArchive(tenant: Tenant, uid: string): Promise<Archive> {
  const archive = await readArchive(tenant, { organizationId: tenant.organizationId, uid });
  if (!archive || archive.pending) throw archiveNotFound(uid);
  return archive;
}

async function readPiece(tenant: Tenant, archive: Archive, index: number): Promise<Uint8Array> {
  const piece = archive.pieces[index] as Piece;
  const parts: Uint8Array[] = [];
  for (const name of fileNames(archive, piece, index)) {
    const bytes = await withFiles(tenant, (files, signal) => files.get(name, signal));
    if (!bytes) {
      await wholeArchive(tenant, archive.uid);
      throw new BelayError("internal", `The archive's file ${name} is missing. Put it back.`);
    }
    parts.push(bytes);
  }
  return decoding(`Piece ${index} of the archive`, () =>
    gunzipSync(Buffer.concat(parts), { maxOutputLength: piece[1] }),
  );
}

/** The import that an earlier request left, or a new one. */
async function importOf(
  tenant: Tenant,
  archive: Archive,
): Promise<{ id: string; receivedBytes: number }> {
  try {
    if (archive.importId) return await getImport(tenant, archive.importId);
  } catch (error) {
    if (!hasCode(error, "not_found")) throw error;
  }
  // In the archive's own era: a copy of what is being erased is erased too.
  const begun = await beginImport(tenant, { userId: archive.userId, userEra: archive.userEra });
  const named = archiveItem({ ...archive, attempt: randomId(8), importId: begun.id });
  // Of two at once, the one that is not named can still finish within its request.
  await tenant.table.transact([{ action: "put", key: named, if: { at: archive.attempt } }]);
  return begun;
}

/** Gives the id of an import that has all of the archive. */
async function fillImport(tenant: Tenant, archive: Archive, parse: LineParser): Promise<string> {
  const hasTime = tenant.table.timeBox(RESTORE_MS);
  const totalBytes = archive.pieces.reduce((sum, [, plainBytes]) => sum + plainBytes, 0);
  const { id, receivedBytes: before } = await importOf(tenant, archive);
  let restoredBytes = before;
  let end = 0;
  for (const [index, [, plainBytes]] of archive.pieces.entries()) {
    const offset = end;
    end += plainBytes;
    if (restoredBytes >= end) continue;
    if (restoredBytes > before && !hasTime()) throw new Unfinished({ restoredBytes, totalBytes });
    const bytes = await readPiece(tenant, archive, index);
    restoredBytes = (await takePiece(tenant, id, { offset, bytes, parse }, hasTime)).receivedBytes;
    if (restoredBytes < end) throw new Unfinished({ restoredBytes, totalBytes });
  }
  return id;
}

/** The archive stays. Nothing of the session is visible until all of it is back. */
export async function restoreArchive(
  tenant: Tenant,
  archiveId: string,
  { id, ttlSeconds, parse }: RestoreRequest & { parse: LineParser },
  idempotency?: Idempotency,
): Promise<Creation | RestoreProgress> {
  for (const backoff = tenant.table.backoff(); ; await backoff.wait()) {
    const sessionId = id ?? (await wholeArchive(tenant, archiveId)).sessionId;
    let isFilling = false;
    const build = async (): Promise<Built> => {
      const archive = await wholeArchive(tenant, archiveId);
      isFilling = true;
      const importId = await fillImport(tenant, archive, parse);
      const { session: found, draft } = await finishedImport(tenant, importId, sessionId);
      isFilling = false;
      const session = ttlSeconds === undefined ? found : withTtl(found, ttlSeconds, tenant.now());
      return {
        session,
        draft,
        attach(change) {
          change.add({ action: "check", key: archiveKey(archive), if: "present" });
          return session;
        },
      };
    };
    try {
      return await publishSession(tenant, { id: sessionId, build }, idempotency);
    } catch (error) {
      if (error instanceof Unfinished) return error.progress;
      // Another request has published the import, or removed it.
      if (!isFilling || !isGone(error)) throw error;
    }
  }
}
