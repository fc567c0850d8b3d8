/** An error whose message is meant for the user, with the program's exit status. */
export abstract class Failure extends Error {
  abstract readonly status: number;
}

/** The chain, the node or the user said no, or the call failed. */
export class Refused extends Failure {
  readonly status = 1;
}

/** Something is wrong with an argument or a file. Nothing was sent. */
export class BadInput extends Failure {
  readonly status = 2;
}

/** The node is out of reach, or gave no outcome in time. */
export class NoAnswer extends Failure {
  readonly status = 3;
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
