export interface StreamBatch {
    bytes: Uint8Array;
    text(): string;
    messages<Message = unknown>(): Message[];
    nextOffset: string;
    isUpToDate: boolean;
    isClosed: boolean;
}
type Position = Pick<StreamBatch, "nextOffset" | "isUpToDate" | "isClosed">;
export declare function batchOf(bytes: Uint8Array, position: Position): StreamBatch;
export declare function positionOf(response: Response): Position;
export declare function batchesOf(response: Response, signal: AbortSignal | undefined): AsyncGenerator<[batch: StreamBatch, retryMs: number], void>;
export {};
