function mpc = valley
%VALLEY  Three buses in a ring, for the tutorial. Cheap power at bus 1 reaches the town at bus 3 over a tight line.
mpc.version = '2';
mpc.baseMVA = 100;

%% bus_i type  Pd  Qd  Gs  Bs  area  Vm  Va  baseKV  zone  Vmax  Vmin
mpc.bus = [
    1    3     0   0   0   0   1     1   0   230     1     1.1   0.9;
    2    2   100   0   0   0   1     1   0   230     1     1.1   0.9;
    3    2   300   0   0   0   1     1   0   230     1     1.1   0.9;
];

%% bus  Pg  Qg  Qmax  Qmin  Vg  mBase  status  Pmax  Pmin
mpc.gen = [
    1   0   0   0     0     1   100    1       400   0;
    2   0   0   0     0     1   100    1       300   0;
    3   0   0   0     0     1   100    1       250   0;
];

%% fbus tbus  r  x    b  rateA  rateB  rateC  ratio  angle  status  angmin  angmax
mpc.branch = [
    1   2     0  0.1  0  0      0      0      0      0      1       -360    360;
    2   3     0  0.1  0  0      0      0      0      0      1       -360    360;
    1   3     0  0.1  0  150    0      0      0      0      1       -360    360;
];

%% Total cost is c2*P^2 + c1*P + c0, in $/h.
%% model  startup  shutdown  n  c2    c1  c0
mpc.gencost = [
    2     0        0         3  0.02  10  0;
    2     0        0         3  0.05  20  0;
    2     0        0         3  0.10  30  0;
];
