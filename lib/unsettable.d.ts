/** Each member may be left out, or be null. */
export type Unsettable<T> = { [K in keyof T]?: T[K] | null | undefined };
