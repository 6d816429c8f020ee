// Every method call passes here before sd-bus dispatches it. A call waits, in order and without
// blocking the loop, until its sender's uid is known and it is authorized.
#pragma once

void gate_start(void);
void gate_stop(void);
