import { type CheckpointLabels } from "../../../protocol/src/index.js";
import type { ContentTexts } from "../replay/host.js";
import type { EntryWrite } from "../replay/journal.js";
export interface NewCheckpoint {
    texts: ContentTexts;
    labels: CheckpointLabels;
}
export interface Sender {
    entries(writes: EntryWrite[]): Promise<string[]>;
    checkpoint(checkpoint: NewCheckpoint, writes: EntryWrite[]): Promise<boolean>;
}
export declare class Outbox {
    #private;
    constructor(sender: Sender);
    record(write: EntryWrite): Promise<string>;
    saveSoon(checkpoint: NewCheckpoint): Promise<unknown>;
    run<T>(write: () => Promise<T>): Promise<T>;
    flush(): void;
}
