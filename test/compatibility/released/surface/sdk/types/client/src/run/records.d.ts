import type { SessionCheckpoint, StepWrite } from "../../../protocol/src/index.js";
import type { RoutesFor } from "../api/routes.js";
import { type Sending } from "../api/transport.js";
import type { SessionHandle } from "../handle/handle.js";
import type { ContentTexts, StoredCheckpoint } from "../replay/host.js";
import type { EntryWrite, StoredEntry } from "../replay/journal.js";
import type { NewCheckpoint, Sender } from "./outbox.js";
type CalledRoutes = RoutesFor<"checkpoints" | "steps">;
export type Send<T> = (options: Sending) => Promise<T>;
export interface RecordsHolder {
    readonly signal: AbortSignal;
    persist<T>(send: Send<T>): Promise<T>;
    beforeRecording(writes: EntryWrite[]): Promise<void> | undefined;
    onCancelled(): void;
}
export declare function storedCheckpoint(checkpoint: SessionCheckpoint, texts: ContentTexts): StoredCheckpoint;
export declare class Records implements Sender {
    #private;
    constructor(belay: CalledRoutes, handle: SessionHandle, prefix: string, holder: RecordsHolder);
    readEntries(): Promise<StoredEntry[]>;
    readCheckpoint(seq: number): Promise<StoredCheckpoint | undefined>;
    stepWrite({ key, text, facts, overwrite }: EntryWrite): StepWrite;
    entries(writes: EntryWrite[]): Promise<string[]>;
    checkpoint({ texts, labels }: NewCheckpoint, writes: EntryWrite[]): Promise<boolean>;
}
export {};
