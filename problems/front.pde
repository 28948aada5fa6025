# A travelling front of Fisher's equation, as Ablowitz and Zeppetella (1979) solved it
domain:   [-20,40]
n:        600
equation: u_t = u_xx + u*(1 - u)
exact:    1/(1 + exp(x/sqrt(6) - 5*t/6))^2
time:     12
