import {
  type Exact,
  KIB,
  LIMITS,
  type Page,
  type RawJson,
  type StepOutline,
  type StepQuery,
} from "@belay/protocol";
import { Pager } from "../../common/paging.ts";
import { decodeStep, stepView } from "../../items/step.ts";
import type { Item } from "../../table/items.ts";
import { homeOf } from "../../table/layout.ts";
import { type Blob, readValues } from "../../table/values/blobs.ts";
import type { Tenant } from "../../writing/context.ts";
import { readSession } from "../../writing/load.ts";
import { stepCandidates } from "./candidates.ts";

const PREVIEW_BYTES = 160;
/** A larger value is not read for the sake of its first line. */
const PREVIEWED_BYTES = 256 * KIB;

function isPreviewed(item: Item): boolean {
  return (item.size as number) <= PREVIEWED_BYTES;
}

function bytesOf(item: Item): number {
  const valueBytes = isPreviewed(item) ? (item.size as number) : 0;
  return valueBytes + Buffer.byteLength(`${item.sk}${item.meta ?? ""}`);
}

function previewOf({ bytes }: RawJson): string {
  // As a stream, so that a character which is cut in two is left out.
  return new TextDecoder().decode(bytes.subarray(0, PREVIEW_BYTES), { stream: true });
}

/** Steps without their values, so that a page can hold ten times as many. */
export function listStepOutlines(
  tenant: Tenant,
  sessionId: string,
  { limit = LIMITS.outlinePageItems, ...query }: StepQuery,
): Promise<Page<Exact<StepOutline>>> {
  return readSession(tenant, sessionId, async (session) => {
    const home = homeOf(session);
    const pager = new Pager({ ...query, limit }, "step outlines", home);
    const listing = { pager, query, bytesOf };
    const { items, nextCursor } = await pager.fill(stepCandidates(tenant.table, session, listing));
    const blobs = items.map((item) => (isPreviewed(item) ? (item.blob as Blob) : null));
    const values = await readValues(tenant.table, home, blobs);
    const outlines = items.map((item, index) => {
      const { value, ...step } = stepView(decodeStep(item, values[index] as RawJson));
      const preview = isPreviewed(item) ? previewOf(value) : null;
      return { ...step, sizeBytes: item.size as number, preview };
    });
    return { items: outlines, nextCursor };
  });
}
